// The simulator on worlds whose outcome can be worked out by hand.
#include "millrace/common/policy/hedging.h"
#include "millrace/common/policy/viewing_seeds.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

double stall_of(const World& world, std::size_t viewer = 0) {
  const Viewing viewing = must(simulate(world)).viewings.at(viewer);
  EXPECT_EQ(viewing.outcome, Outcome::played);
  return viewing.stall.count();
}

TEST(Simulate, AStripeArrivesWithItsSlowestChunk) {
  World world = paper_world({2, 1}, 3);
  world.servers[1].throttle.shift = Seconds(3);
  world.rules.startup_delay = Seconds(1);
  const auto run = must(simulate(world));
  EXPECT_EQ(run.viewings[0].stall, Seconds(2));
  EXPECT_EQ(run.viewings[0].startup, Seconds(3));
  EXPECT_EQ(run.chunks, 6);
  EXPECT_EQ(run.hedges, 0);
}

TEST(Simulate, AServerSlowerThanPlaybackStallsEverySegment) {
  World world = paper_world({1, 0}, 3);
  world.servers[0].throttle.shift = Seconds(12);
  EXPECT_EQ(stall_of(world), 12 + 2 + 2);
}

TEST(Simulate, AShortBufferAsksLate) {
  World world = paper_world({1, 0}, 3);
  world.rules.buffer = Seconds(0.25);
  EXPECT_EQ(stall_of(world), 1 + 0.75 + 0.75);
}

TEST(Simulate, ANewcomerWaitsBehindAWholeVideoUnlessDeadlinesCount) {
  World world = paper_world({1, 0}, 5);
  world.viewers.push_back({.arrival = Seconds(0.5)});
  EXPECT_EQ(stall_of(world, 1), 5.5);
  world.servers[0].scheduling = must(policy::find_scheduling("deadline"));
  EXPECT_EQ(stall_of(world, 1), 1.5);
}

TEST(Simulate, ServiceTimesAreTheViewingsOwnDraws) {
  World world = paper_world({1, 1}, 1);
  world.videos[0].shards[0].available = false;
  world.servers[1].throttle = {.exponential_mean = Seconds(2)};
  world.viewers[0].seed = 77;
  EXPECT_EQ(
      stall_of(world),
      world.servers[1].throttle.service(1000, policy::ViewingSeeds{77}.service(0, 1)).count());
}

TEST(Simulate, AByteRateMakesLargeStripesSlow) {
  World world = paper_world({2, 0}, 2);
  for (Server& server : world.servers) server.throttle = {.per_byte = Seconds(0.001)};
  world.videos[0].stripe_bytes = {2000, 30'000};
  EXPECT_DOUBLE_EQ(stall_of(world), 1 + 5);
}

TEST(Simulate, AnInitialWorkloadComesFirstOnEveryStream) {
  World world = paper_world({1, 0}, 1);
  world.servers[0].throttle.streams = 2;
  world.servers[0].initial_workload = Seconds(5);
  EXPECT_EQ(stall_of(world), 5 + 2);
}

TEST(Simulate, CachedStripesCostNothingAndSkipTheLastHop) {
  World world = paper_world({1, 0}, 3);
  world.last_hop_rate = 100;
  EXPECT_EQ(stall_of(world), 1 + 10);
  world.videos[0].cached_stripes = 1;
  EXPECT_EQ(stall_of(world), 1);
  world.videos[0].cached_stripes = 3;
  EXPECT_EQ(stall_of(world), 0);
  EXPECT_EQ(must(simulate(world)).chunks, 0);
}

TEST(Simulate, StartUpWaitsForEveryStripeOfTheFirstSegment) {
  World world = paper_world({1, 0}, 3);
  world.videos[0].stripe_offsets[1] = Seconds(0);
  EXPECT_EQ(must(simulate(world)).viewings[0].startup, Seconds(2));
}

TEST(Simulate, ServersWithoutALimitNeverStall) {
  World world = paper_world({2, 2}, 50);
  for (Server& server : world.servers) server.throttle = {};
  EXPECT_EQ(stall_of(world), 0);
}

TEST(Simulate, AKilledServersRequestsGoElsewhereAtOnceWithoutHedging) {
  World world = paper_world({2, 1}, 2);
  world.hedging = false;
  world.events = {{.at = Seconds(0.5), .server = 0, .change = Change::kill}};
  EXPECT_EQ(stall_of(world), 1.5);
  EXPECT_EQ(must(simulate(world)).hedges, 2);
}

TEST(Simulate, TooFewShardsFailAViewingUntilAServerIsRestored) {
  World world = paper_world({2, 0}, 20);
  world.viewers = {{.arrival = Seconds(0)}, {.arrival = Seconds(2)}, {.arrival = Seconds(4)}};
  world.events = {{.at = Seconds(1.5), .server = 0, .change = Change::kill},
                  {.at = Seconds(3), .server = 0, .change = Change::restore}};
  const auto run = must(simulate(world));
  EXPECT_EQ(run.viewings[0].outcome, Outcome::failed);
  EXPECT_EQ(run.viewings[1].outcome, Outcome::failed);
  EXPECT_EQ(stall_of(world, 2), 1) << "what the failed viewing had asked for is cancelled";
  world.tail_threshold = Seconds(100);
  EXPECT_DOUBLE_EQ(summarize(world, run).stall_tail.value, 2.0 / 3);
}

TEST(Simulate, AChunkThatASlowdownMakesLateIsHedged) {
  World world = paper_world({1, 1}, 2);
  world.videos[0].stripe_offsets[1] = Seconds(0);
  world.speed = 10;
  world.events = {{.at = Seconds(0.5), .server = 0, .change = Change::slow, .factor = 100}};
  const Seconds hedged =
      policy::hedge_time(Seconds(0), Seconds(2), Seconds(0), policy::least_slack * 10);
  EXPECT_DOUBLE_EQ(stall_of(world), hedged.count() + 1);
  EXPECT_EQ(must(simulate(world)).hedges, 1);
  world.hedging = false;
  EXPECT_EQ(stall_of(world), 101);
}

TEST(Simulate, AViewingThatKeepsItsShardsLeavesTheHedgedOneForGood) {
  World world = paper_world({1, 1}, 6);
  world.routing = must(policy::find_routing("batch-sampling"));
  world.rules = {.startup_delay = Seconds(20), .buffer = Seconds(30)};
  world.servers[1].initial_workload = Seconds(0.1);
  world.events = {{.at = Seconds(0.5), .server = 0, .change = Change::slow, .factor = 1000}};
  EXPECT_EQ(stall_of(world), 0);
  EXPECT_EQ(must(simulate(world)).hedges, 1);
}

TEST(Simulate, AViewerIsTurnedAwayFromALongQueue) {
  World world = paper_world({1, 0}, 1);
  world.admission = true;
  world.servers[0].initial_workload = Seconds(10);
  world.viewers.push_back({.arrival = Seconds(11)});
  const auto run = must(simulate(world));
  EXPECT_EQ(run.viewings[0].outcome, Outcome::turned_away);
  EXPECT_EQ(run.viewings[1].outcome, Outcome::played);
}

TEST(Simulate, SamplesTheWorkloadsAtEvenTimes) {
  const auto run = must(simulate(paper_world({1, 1}, 4), {.workload_samples = 40}));
  ASSERT_GE(run.samples.size(), 3);
  EXPECT_EQ(run.samples[2].time, Seconds(2));
  EXPECT_THAT(run.samples[2].workloads, testing::ElementsAre(Seconds(2), Seconds(0)));
}

TEST(Simulate, ASeedRepeatsItsRunAndAnotherDoesNot) {
  const auto mean = [](const char* seed) {
    return summary_of(world_of(measured_servers, {seed})).mean_stall.value;
  };
  EXPECT_EQ(mean("seed=5"), mean("seed=5"));
  EXPECT_NE(mean("seed=5"), mean("seed=6"));
}

TEST(Simulate, StopsWhenAskedAndLeavesTheRestUnfinished) {
  const World world = world_of(measured_servers);
  std::stop_source source;
  const auto run = must(simulate(world, {.stop = source.get_token(), .progress = [&](double done) {
                                           if (done > 0.3) source.request_stop();
                                         }}));
  const Summary summary = summarize(world, run);
  EXPECT_GT(summary.viewers, 400);
  EXPECT_GT(summary.unfinished, 400);
}

}  // namespace
}  // namespace millrace::sim
