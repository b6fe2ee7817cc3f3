// The room that reservations have been promised on each server, and when.
//
// It follows from the catalog. What is promised and not yet filled is withheld from the placer, so
// that no put or repair takes it.
#pragma once

#include "millrace/common/base/wall_clock.h"
#include "millrace/common/policy/site_room.h"
#include "millrace/coordinator/servers/context.h"

namespace millrace::coordinator {

inline policy::Period held_period(const proto::Reservation& reservation) {
  return {from_unix_ms(reservation.hold_unix_ms()), from_unix_ms(reservation.end_unix_ms())};
}

// Fails while a reservation has the video.
Status check_removable(const Catalog& catalog, const std::string& video);

class ReservedSpace {
 public:
  explicit ReservedSpace(CoordinatorContext context) : context_(context) { refresh(); }

  // Call it after a change to a reservation or to its copies.
  void refresh();

  // Waits a short while, until servers report the room of copies that were just given up.
  Task<> settled();

  // What reservations could have of the server if there were none.
  [[nodiscard]] std::uint64_t capacity(ServerId server);

  // The most that is promised at a moment of the period, leaving out one reservation's.
  [[nodiscard]] std::uint64_t promised(ServerId server, policy::Period period,
                                       const std::string& except = "") const;

 private:
  struct Account {
    std::map<std::string, policy::Promise> promises;  // By reservation.
    std::uint64_t filled = 0;                         // By copies that the catalog has.
    std::shared_ptr<void> withheld;
  };

  struct Freeing {
    std::uint64_t down_to = 0;  // What the server will then store.
    Seconds until{};
  };

  void withhold(ServerId server, Account& account);

  CoordinatorContext context_;
  std::map<ServerId, Account> accounts_;
  std::map<ServerId, Freeing> freeing_;
};

}  // namespace millrace::coordinator
