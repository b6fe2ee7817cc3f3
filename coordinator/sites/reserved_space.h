// The space that reservations hold on each server, over time. It is computed from the catalog.
//
// Each server sets aside its peak reserved space, less what reserved copies fill already. Puts and
// repairs cannot use that space.
#pragma once

#include "millrace/common/base/wall_clock.h"
#include "millrace/common/policy/site_room.h"
#include "millrace/coordinator/servers/context.h"

namespace millrace::coordinator {

inline policy::Period held_period(const proto::Reservation& reservation) {
  return {from_unix_ms(reservation.hold_unix_ms()), from_unix_ms(reservation.end_unix_ms())};
}

// Fails while the video is part of a reservation.
Status check_removable(const Catalog& catalog, const std::string& video);

class ReservedSpace {
 public:
  explicit ReservedSpace(CoordinatorContext context) : context_(context) { refresh(); }

  // Call it after a change to a reservation or to its copies.
  void refresh();

  // Waits up to 5 s for servers to report as free the space of copies that were just dropped.
  Task<> wait_for_freed_space();

  // The server's free space, plus all that reservations fill or hold on it.
  [[nodiscard]] std::uint64_t capacity(ServerId server);

  // The peak reserved space during the period, not counting the reservation `except`.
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
