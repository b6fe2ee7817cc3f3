// Which chunk servers there are, and how they are doing, from their heartbeats.
#pragma once

#include <map>
#include <unordered_map>

#include "millrace/common/cluster/router.h"
#include "millrace/common/rpc/server.h"
#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {

// A server is up while it sends heartbeats and answers at the address that it advertises. It is
// down when its connection closes, its heartbeats stop or it cannot be reached. The router is told
// all.
class Membership {
 public:
  // Succeeds if that server answers at its address.
  using Probe = std::function<Task<Status>(proto::Server)>;

  Membership(net::Loop& loop, Catalog& catalog, cluster::Router& router, Probe probe);

  Task<Result<proto::HeartbeatReply>> heartbeat(const proto::HeartbeatRequest& request,
                                                rpc::ConnectionId connection);
  void on_close(rpc::ConnectionId connection);

  [[nodiscard]] bool up(ServerId server) const;

  // Whether it sends heartbeats, also if it cannot be reached.
  [[nodiscard]] bool running(ServerId server) const;

  // Whether it is up, and has not finished a small write that it was asked for seconds ago.
  [[nodiscard]] bool hung(ServerId server) const;
  void set_writing(ServerId server, bool writing);

  // By steady_now(), and no earlier than this process's start. `forever` while it is up.
  [[nodiscard]] Seconds down_since(ServerId server) const;

  // What it last reported; null unless it is up.
  [[nodiscard]] const proto::ServerState* state(ServerId server) const;

  // Rises whenever a server comes or goes.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }

  [[nodiscard]] Result<ServerId> named(std::string_view name) const;

  // Changes the catalog's record of a server.
  Task<Status> update(ServerId server, std::function<void(proto::Server&)> edit);

  // Does nothing to a server that is running.
  Task<Status> forget(ServerId server);

  // Each is told when a server has come up, or has found a damaged shard.
  std::vector<std::function<void(ServerId)>> on_store_change;

  // All that have not been replaced, in the order of their names. Here `up` is also set for one
  // that is running and was found unreachable.
  [[nodiscard]] std::vector<proto::ServerState> states() const;

  // Waits, for a moment after a restart, until the servers have had time to report.
  Task<> settled();

 private:
  enum class Reach { untried, reached, failed };
  struct Member {
    proto::ServerState state;
    std::optional<rpc::ConnectionId> connection;  // While it is running.
    std::uint64_t session = 0;                    // Changes whenever it registers.
    Reach reach = Reach::untried;                 // In this session.
    Seconds last_heard{};
    Seconds down_since{};
    Seconds writing_since = forever;
  };

  Task<Status> register_server(proto::Server server, ClusterId cluster,
                               rpc::ConnectionId connection);
  void add_as_down(const proto::Server& server);
  void set_reach(ServerId server, Reach reach);
  void mark_down(ServerId server, std::string_view why);
  Task<> keep_probing(ServerId server, std::uint64_t session);
  Task<> keep_watch();

  net::Loop& loop_;
  Probe probe_;
  Catalog& catalog_;
  cluster::Router& router_;
  std::unordered_map<ServerId, Member> members_;
  std::multimap<rpc::ConnectionId, ServerId> by_connection_;  // Some may have left theirs since.
  net::AsyncMutex registering_;
  net::AsyncCondition came_up_;
  std::uint64_t revision_ = 0;
  std::uint64_t sessions_ = 0;
  Random random_{fresh_seed()};
  Seconds started_ = steady_now();
};

}  // namespace millrace::coordinator
