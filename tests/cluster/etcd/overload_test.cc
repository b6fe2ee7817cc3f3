#include "millrace/client/connection/target.h"
#include "millrace/common/cluster/session.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

// Each of these takes the coordinator far longer than it takes to send.
Task<> keep_flooding(rpc::Peer& peer, std::string request, std::uint64_t& refused) {
  for (rpc::CompletionQueue completions;; completions.tags.clear()) {
    const auto call = peer.start_raw(proto::route.number, request, completions, 0, {});
    while (!call->done()) co_await completions.signal.wait();
    refused += !call->outcome() && call->outcome().error().code == ErrorCode::overloaded ? 1 : 0;
  }
}

TEST(Overload, TheCoordinatorRefusesRoutingsAndAClientStillGetsItsRoute) {
  const TestCluster cluster({"--servers", "4"});
  const connection::Target target = must(connection::Target::find(cluster.folder(), "", {}));
  std::deque<cluster::Cluster> crowd;
  std::uint64_t refused = 0;
  net::Loop loop;
  cluster::Cluster client(loop, target.coordinators, target.credentials);

  proto::RouteRequest request;
  request.set_routing("water-filling");
  request.set_needed(2);
  const proto::StatusReply status = must(loop.finish(client.ask(proto::status, {})));
  for (const proto::ServerState& state : status.servers()) {
    auto& holder = *request.add_holders();
    holder.set_shard(request.holders_size() - 1);
    holder.set_server(state.load().server().id());
  }
  while (request.stripes_size() < 1000) request.add_stripes()->set_chunk_bytes(1);
  must(loop.finish(client.ask(proto::route, request)));
  while (crowd.size() < 100) {
    rpc::Peer& peer =
        crowd.emplace_back(loop, target.coordinators, target.credentials).coordinator();
    for (int i = 0; i < 12; ++i)
      loop.spawn(keep_flooding(peer, request.SerializeAsString(), refused));
  }

  const auto route_until_alone = [&]() -> Task<Status> {
    for (const Seconds until = steady_now() + Seconds(60); steady_now() < until;) {
      const auto routed = co_await client.route(request);
      if (!routed) co_return routed.error();
      EXPECT_EQ(routed->shards_size(), 2000);
      if (refused > 0 && routed->ticket() == 0) co_return Status();
      co_await net::sleep_for(Seconds(0.01));
    }
    co_return Error{.message = "the coordinator never refused"};
  };
  const Status routed = loop.finish(route_until_alone());
  loop.abandon_tasks();
  crowd.clear();
  must(routed);
}

}  // namespace
}  // namespace millrace::test
