// Carries out reservations: copies their data in time, selects new sites when one is lost, and
// frees their space at the end. All the state that it needs after a restart is in the catalog.
#pragma once

#include "millrace/coordinator/sites/site_copier.h"
#include "millrace/coordinator/sites/site_selector.h"

namespace millrace::coordinator {

class ReservationReconciler {
 public:
  ReservationReconciler(CoordinatorContext context, const SiteMap& map, ReservedSpace& reserved,
                        SiteSelector& selector);

  // Hold this from selecting sites until they are saved, so that no space is reserved twice.
  Task<net::AsyncMutex::Lock> lock_selection() { return selecting_.lock(); }

  // `edit` is as for Catalog::update_reservation. The holds' room is withheld from the call on.
  Task<Status> save(const proto::Reservation& holding,
                    std::function<Status(proto::Reservation&)> edit);

  // Gives up its room, and drops its copies.
  Task<Status> end(std::string id, bool cancelled);

  [[nodiscard]] proto::ReservationStatus status_of(const proto::Reservation& reservation) const;

 private:
  struct Progress {
    std::optional<siting::Problem> problem;
    bool checked = false;  // That its holds give the guarantee in this topology.
    bool was_met = false;
    bool remapping = false;
    std::string failure;  // Of the last mapping.
    std::uint64_t servers_tried = 0;
    Seconds retry_at{};
  };

  Task<> keep_reconciling();
  Task<Status> reconcile(std::string id);
  [[nodiscard]] bool needs_mapping(const proto::Reservation& reservation);
  Task<> remap(std::string id);
  [[nodiscard]] const siting::Problem* problem_of(const proto::Reservation& reservation) const;
  [[nodiscard]] siting::Placement placement_of(const proto::Reservation& reservation,
                                               bool readable_now) const;
  [[nodiscard]] bool gives_guarantee(const proto::Reservation& reservation,
                                     bool readable_now) const;
  [[nodiscard]] bool readable(const proto::Reservation::Hold& hold) const;
  void set_state(const proto::Reservation& reservation, proto::ReservationStatus& status) const;

  CoordinatorContext context_;
  const SiteMap& map_;
  ReservedSpace& reserved_;
  SiteSelector& selector_;
  net::AsyncCondition changed_;
  SiteCopier copier_;
  net::AsyncMutex selecting_;
  net::AsyncMutex syncing_;
  mutable std::map<std::string, Progress> progress_;
};

}  // namespace millrace::coordinator
