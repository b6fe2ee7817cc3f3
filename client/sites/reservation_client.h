// A connection to the coordinator, for the commands about reservations.
#pragma once

#include <memory>
#include <stop_token>

#include "millrace/client/console/cluster_flags.h"
#include "millrace/proto/sites.pb.h"

namespace millrace::connection {
struct Connection;
}

namespace millrace::sites {

class ReservationClient {
 public:
  static Result<ReservationClient> open(const console::ClusterFlags& cluster, std::stop_token stop);

  Result<proto::ReserveReply> reserve(const proto::ReserveRequest& request);
  Result<proto::ListReservationsReply> list(const std::string& id = "");  // With no id, all.
  Status cancel(const std::string& id);

 private:
  std::shared_ptr<connection::Connection> connection_;
};

}  // namespace millrace::sites
