// Storage with a delay guarantee, and the methods by which it is asked for.
//
//   SiteSelector -> the catalog -> ReservationReconciler -> SiteCopier -> ServerCommands
//                      `-> ReservedSpace -> Placer
#pragma once

#include "millrace/common/http/metrics.h"
#include "millrace/coordinator/sites/reservation_reconciler.h"

namespace millrace::coordinator {

class Reservations {
 public:
  Reservations(CoordinatorContext context, const SiteSettings& settings, rpc::Server& server);

  [[nodiscard]] const SiteMap& map() const { return map_; }

  void collect(http::Metrics& metrics) const;

 private:
  Task<Result<proto::ReserveReply>> reserve(const proto::ReserveRequest& request);
  [[nodiscard]] Result<proto::Reservation> new_reservation(
      const proto::ReserveRequest& request) const;
  [[nodiscard]] proto::ReserveReply reply_for(const proto::Reservation& reservation) const;
  Task<Result<proto::ListReservationsReply>> list(const proto::ListReservationsRequest& request);
  void list_sites(proto::ListReservationsReply& reply);
  [[nodiscard]] std::string metric() const;

  CoordinatorContext context_;
  SiteMap map_;
  ReservedSpace reserved_;
  SiteSelector selector_;
  ReservationReconciler reconciler_;
};

}  // namespace millrace::coordinator
