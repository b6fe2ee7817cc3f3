// Which chunk servers there are, and how they are doing, from their heartbeats.
#pragma once

#include <map>
#include <unordered_map>

#include "millrace/common/cluster/router.h"
#include "millrace/common/rpc/server.h"
#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {

// A server is down when its connection closes, or when its heartbeats stop. It passes all it hears
// on to the router.
class Membership {
 public:
  Membership(net::Loop& loop, Catalog& catalog, cluster::Router& router);

  Task<Result<proto::HeartbeatReply>> heartbeat(const proto::HeartbeatRequest& request,
                                                rpc::ConnectionId connection);
  void on_close(rpc::ConnectionId connection);

  [[nodiscard]] bool up(ServerId server) const;

  // By steady_now(), and no earlier than this process's start. `forever` while it is up.
  [[nodiscard]] Seconds down_since(ServerId server) const;

  // What it last reported; null unless it is up.
  [[nodiscard]] const proto::ServerState* state(ServerId server) const;

  // Rises whenever a server comes or goes.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }

  [[nodiscard]] Result<ServerId> named(std::string_view name) const;

  // Changes the catalog's record of a server.
  Task<Status> update(ServerId server, std::function<void(proto::Server&)> edit);

  // Does nothing to a server that is up.
  Task<Status> forget(ServerId server);

  // Each is told when a server has come up, or has found a damaged shard.
  std::vector<std::function<void(ServerId)>> on_store_change;

  // All that have not been replaced, in the order of their names.
  [[nodiscard]] std::vector<proto::ServerState> states() const;

  // Waits, for a moment after a restart, until the servers have had time to report.
  Task<> settled();

 private:
  struct Member {
    proto::ServerState state;
    std::optional<rpc::ConnectionId> connection;  // While it is up.
    Seconds last_heard{};
    Seconds down_since{};
  };

  Task<Status> register_server(proto::Server server, ClusterId cluster,
                               rpc::ConnectionId connection);
  void add_as_down(const proto::Server& server);
  void mark_down(ServerId server, std::string_view why);
  Task<> keep_watch();

  Catalog& catalog_;
  cluster::Router& router_;
  std::unordered_map<ServerId, Member> members_;
  std::multimap<rpc::ConnectionId, ServerId> by_connection_;  // Some may have left theirs since.
  net::AsyncMutex registering_;
  net::AsyncCondition came_up_;
  std::uint64_t revision_ = 0;
  Seconds started_ = steady_now();
};

}  // namespace millrace::coordinator
