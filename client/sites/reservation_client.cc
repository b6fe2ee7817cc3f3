#include "millrace/client/sites/reservation_client.h"

#include "millrace/client/connection/connection.h"
#include "millrace/common/records/site_methods.h"
#include "millrace/common/siting/terms.h"

namespace millrace::sites {

Result<ReservationClient> ReservationClient::open(const console::ClusterFlags& cluster,
                                                  std::stop_token stop) {
  auto target =
      connection::Target::find(cluster.folder(), cluster.coordinator(), cluster.sources());
  if (!target) return target.error();
  ReservationClient client;
  client.connection_ =
      std::make_shared<connection::Connection>(std::move(*target), std::move(stop));
  return client;
}

// Other requests may be mapped before this one.
Result<proto::ReserveReply> ReservationClient::reserve(const proto::ReserveRequest& request) {
  return connection_->ask(proto::reserve, request, {.timeout = 5 * siting::longest_mapping});
}

Result<proto::ListReservationsReply> ReservationClient::list(const std::string& id) {
  proto::ListReservationsRequest request;
  request.set_id(id);
  auto all = connection_->ask(proto::list_reservations, request);
  while (all && all->more() && !all->reservations().empty()) {
    request.set_after(all->reservations().rbegin()->id());
    auto page = connection_->ask(proto::list_reservations, request);
    if (!page) return page;
    all->mutable_reservations()->MergeFrom(page->reservations());
    all->set_more(page->more());
  }
  if (all) {
    std::stable_sort(
        all->mutable_reservations()->begin(), all->mutable_reservations()->end(),
        [](const auto& a, const auto& b) { return a.start_unix_ms() < b.start_unix_ms(); });
  }
  return all;
}

Status ReservationClient::cancel(const std::string& id) {
  proto::CancelReservationRequest request;
  request.set_id(id);
  const auto cancelled = connection_->ask(proto::cancel_reservation, request);
  return cancelled ? Status() : cancelled.error();
}

}  // namespace millrace::sites
