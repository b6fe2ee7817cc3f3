#include "millrace/common/cluster/router.h"

#include "millrace/tests/support/results.h"

namespace millrace::transfer {
namespace {

// Three servers that take a second for a chunk, and a stripe that needs one of them.
class RouterTest : public ::testing::Test {
 protected:
  RouterTest() {
    request.set_routing("water-filling");
    request.set_needed(1);
    request.add_stripes();
    for (std::uint32_t shard = 0; shard < 3; ++shard) {
      auto& holder = *request.add_holders();
      holder.set_shard(shard);
      holder.set_server(shard + 1);
      report(shard, 0.1 * shard, 0);
    }
  }

  void report(std::uint32_t shard, double workload, std::uint64_t last_ticket) {
    proto::ServerLoad load;
    load.mutable_server()->set_id(shard + 1);
    load.set_up(true);
    load.set_scheduling("fcfs");
    load.mutable_throttle()->set_shift_s(1);
    load.set_workload_s(workload);
    router.report(load, now, last_ticket);
  }

  proto::RouteReply route() {
    return test::must(router.route(request, cluster::Router::Among::servers_up, now));
  }
  double workload(std::uint32_t shard) {
    return router.load(ServerId{shard + 1}, now).workload_s();
  }

  cluster::Router router;
  proto::RouteRequest request;
  Seconds now{0};
};

TEST_F(RouterTest, RequestsBetweenTwoReportsDoNotRushOneServer) {
  for (const std::uint32_t expected : {0, 1, 2, 0}) EXPECT_EQ(route().shards(0), expected);
  EXPECT_EQ(workload(0), 2);
  now = Seconds(0.5);
  EXPECT_EQ(workload(0), 1.5);
}

TEST_F(RouterTest, RoutedWorkCountsUntilTheServerReportsItAndThenNotTwice) {
  const std::uint64_t ticket = route().ticket();
  report(0, 0, ticket - 1);
  EXPECT_EQ(workload(0), 1);
  report(0, 1, ticket);
  EXPECT_EQ(workload(0), 1);
}

TEST_F(RouterTest, ACallerIsToldInFullOnlyOfTheServersThatHaveChanged) {
  cluster::Router caller = router;
  for (auto& holder : *request.mutable_holders()) {
    holder.set_fingerprint(caller.fingerprint(ServerId{holder.server()}));
  }
  report(0, 7, 0);
  router.mark_down(ServerId{2});
  proto::ServerLoad moved = *router.find(ServerId{3});
  moved.mutable_server()->set_address("elsewhere:1");
  router.report(moved, now, 0);

  proto::RouteReply reply;
  router.add_loads(request, now, reply);
  ASSERT_EQ(reply.holders_size(), 1);
  EXPECT_EQ(reply.holders(0).server().address(), "elsewhere:1");
  for (const auto& update : reply.updates()) caller.report(update, now);
  EXPECT_EQ(caller.load(ServerId{1}, now).workload_s(), 7);
  EXPECT_FALSE(caller.find(ServerId{2})->up());
}

TEST_F(RouterTest, WorkThatNeverArrivesIsForgotten) {
  route();
  now = Seconds(0.5);
  report(0, 0, 0);
  EXPECT_EQ(workload(0), 0);
}

TEST_F(RouterTest, AServerThatIsDownIsPassedOverUnlessTheCallerInsists) {
  router.mark_down(ServerId{1});
  EXPECT_EQ(route().shards(0), 1);
  request.set_needed(3);
  EXPECT_FALSE(router.route(request, cluster::Router::Among::servers_up, now));
  EXPECT_TRUE(router.route(request, cluster::Router::Among::all_holders, now));
}

TEST_F(RouterTest, ANewcomerWhoWouldStallIsToldToWaitAndAddsNoWork) {
  for (std::uint32_t shard = 0; shard < 3; ++shard) report(shard, 10, 0);
  request.mutable_newcomer()->set_startup_delay_s(4);
  request.mutable_newcomer()->set_admission(true);
  EXPECT_GT(route().wait_s(), 0);
  EXPECT_EQ(workload(0) + workload(1) + workload(2), 30);
  request.mutable_newcomer()->set_admission(false);
  EXPECT_EQ(route().shards_size(), 1);
}

}  // namespace
}  // namespace millrace::transfer
