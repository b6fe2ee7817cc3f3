#include "millrace/common/cluster/cluster.h"

#include <limits>

namespace millrace::cluster {

Cluster::Cluster(net::Loop& loop, const std::vector<net::Address>& coordinators,
                 access::Credentials credentials)
    : loop_(loop), credentials_(std::move(credentials)) {
  for (const net::Address& address : coordinators) {
    coordinators_.add(std::make_unique<rpc::Peer>(loop, address, "the coordinator", credentials_));
  }
}

Task<Result<proto::RouteReply>> Cluster::route(proto::RouteRequest request) {
  if (steady_now() >= alone_until_ && !coordinators_.suspect()) {
    auto reply =
        co_await ask(proto::route, request, {.timeout = 2 * slack_.value()}, Retry::one_round);
    if (reply) {
      for (const auto& update : reply->updates()) router_.report(update, steady_now());
      co_return reply;
    }
    if (reply.error().code == ErrorCode::overloaded) {
      alone_until_ = steady_now() + Seconds(0.5 + random_.uniform());  // So not all return at once.
    }
  }
  request.clear_newcomer();  // Only the coordinator knows enough to turn anyone away.
  co_return route_alone(request);
}

Result<proto::RouteReply> Cluster::route_alone(const proto::RouteRequest& request) {
  auto reply = router_.route(request, Router::Among::all_holders, steady_now());
  if (reply) reply->clear_ticket();  // It would mean something else to the coordinator.
  return reply;
}

void Cluster::learn(const google::protobuf::RepeatedPtrField<proto::ServerLoad>& servers) {
  const Seconds now = steady_now();
  for (const auto& load : servers) {
    router_.report(load, now, std::numeric_limits<std::uint64_t>::max());
  }
}

rpc::Peer* Cluster::peer(ServerId server) {
  const proto::ServerLoad* load = router_.find(server);
  return load == nullptr ? nullptr : peer(load->server());
}

rpc::Peer* Cluster::peer(const proto::Server& server) {
  if (server.replaced()) return nullptr;
  Reached& reached = reached_[ServerId{server.id()}];
  if (reached.address == server.address()) return reached.peer;
  const auto address = net::parse_address(server.address());
  if (!address) return nullptr;
  peers_.push_back(std::make_unique<rpc::Peer>(loop_, *address, server.name(), credentials_));
  reached = {server.address(), peers_.back().get()};
  return reached.peer;
}

std::string Cluster::name_of(ServerId server) const {
  const proto::ServerLoad* load = router_.find(server);
  return load == nullptr || load->server().name().empty() ? hex(server) : load->server().name();
}

}  // namespace millrace::cluster
