#include "millrace/common/sim/edge_figures.h"
#include "millrace/common/sim/edge_world.h"
#include "millrace/common/sim/predict.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

const std::string edge_testbed = R"(
servers = { count = 6 }
edge = { count = 24, slots = 4, rate = "64kbit/s" }
catalog = { videos = 30, code = "4+2", bitrate = "64kbit/s", length = "20s", zipf = 0.8 }
load = { arrivals = "0.84/s", viewers = 200000, startup_delay = "5s", buffer = "all" }
)";

EdgeSummary edges_of(const std::vector<std::string>& overrides) {
  const World world = world_of(edge_testbed, overrides);
  return summarize_edges(world, must(simulate(world)));
}

// Its one edge takes two seconds a stripe.
World paper_world_with_edge(std::initializer_list<double> arrivals) {
  World world = paper_world({1, 1}, 3);
  world.edges = {.servers = {{.name = "e", .throttle = {.per_byte = Seconds(0.002)}}},
                 .sizes = {{.slots = 1}}};
  world.rules.startup_delay = Seconds(5);
  world.viewers.clear();
  for (const double arrival : arrivals) world.viewers.push_back({.arrival = Seconds(arrival)});
  return world;
}

double share_watching(const World& world, std::size_t video, double from, double to) {
  double all = 0;
  double watching = 0;
  for (const Viewer& viewer : world.viewers) {
    if (viewer.arrival < Seconds(from) || viewer.arrival >= Seconds(to)) continue;
    ++all;
    watching += viewer.video == video ? 1 : 0;
  }
  return watching / all;
}

TEST(Edges, TheDefaultLosesLittleAndHardlyCopies) {
  const EdgeSummary summary = edges_of({});
  EXPECT_LE(summary.loss.value, 0.168);
  EXPECT_GT(summary.loss.value, 0.15);
  EXPECT_LE(summary.copies_a_request, 0.01);
  EXPECT_NEAR(summary.offload, 1 - summary.loss.value - summary.copies_a_request, 1e-9);
}

TEST(Edges, TheDefaultFollowsAReshuffleAsWellAsACacheWithATenthOfItsCopies) {
  const EdgeSummary ours = edges_of({"catalog.reshuffle=10000s"});
  const EdgeSummary cache = edges_of({"catalog.reshuffle=10000s", "edge.replication=lru"});
  EXPECT_LE(ours.loss.value, cache.loss.value);
  EXPECT_LE(ours.copies_a_request, cache.copies_a_request / 10);
}

TEST(Edges, TheChainPredictsAStaticPlan) {
  const World world = world_of(edge_testbed, {"edge.replication=optimized", "load.viewers=50000"});
  EXPECT_NEAR(mean_hold(world).count(), 20, 1e-9);
  EXPECT_NEAR(predict_edges(world).loss, 0.1578, 1e-3);
  const EdgeSummary summary = summarize_edges(world, must(simulate(world)));
  EXPECT_NEAR(summary.loss.value, 0.163, 0.01);
  EXPECT_EQ(summary.all_copies, 0);
}

TEST(Edges, OnlyTheLossesLoadTheOrigins) {
  const std::vector<std::string> slow{"servers.rate=12kB/s", "load.viewers=100"};
  EXPECT_THAT(must(overloaded_servers(world_of(edge_testbed, slow))), testing::IsEmpty());
  EXPECT_THAT(must(overloaded_servers(world_of(edge_testbed, {slow[0], slow[1], "edge.count=0"}))),
              testing::SizeIs(6));
}

TEST(Edges, ACopyWaitsBehindViewersAndAnEdgeServesOneAtATime) {
  World world = paper_world_with_edge({0, 0.5, 20, 25.9, 26.1});
  world.videos[0].shards[1].available = false;
  const sim::Run run = must(simulate(world));
  std::vector<bool> lost;
  lost.reserve(run.viewings.size());
  for (const Viewing& viewing : run.viewings) lost.push_back(viewing.lost);
  EXPECT_THAT(lost, testing::ElementsAre(true, true, false, true, false));
  // Its first chunk found the origin idle. Then came six for viewers, and its other two.
  ASSERT_EQ(run.copied.size(), 1);
  EXPECT_EQ(run.copied[0].time, Seconds(9));
  EXPECT_EQ(run.viewings[1].startup, Seconds(4.5));
}

TEST(Edges, OneThatDiesHandsItsViewerOverAndComesBackWithItsCopies) {
  World world = paper_world_with_edge({0, 20, 30, 50});
  world.edges.events = {{.at = Seconds(23)}, {.at = Seconds(40), .change = Change::restore}};
  const sim::Run run = must(simulate(world));
  EXPECT_EQ(run.viewings[1].outcome, Outcome::played);
  EXPECT_EQ(run.viewings[1].edge_bytes, 1000);
  EXPECT_EQ(run.viewings[1].stall, Seconds(0));
  EXPECT_TRUE(run.viewings[2].lost);
  EXPECT_EQ(run.viewings[3].edge_bytes, 3000);
  EXPECT_EQ(run.copied.size(), 1);
}

TEST(Edges, EachStreamHasItsShareOfTheRate) {
  const World world =
      world_of(edge_testbed, {"edge.count=6", "edge.streams=4", "edge.slots=30",
                              "edge.rate=256kbit/s", "edge.start=uniform", "load.viewers=30000"});
  const sim::Run run = must(simulate(world));
  EXPECT_NEAR(summarize_edges(world, run).loss.value, predict_edges(world).floor, 0.005);
  EXPECT_EQ(summarize(world, run).mean_stall.value, 0);
}

TEST(Trends, AFlashCrowdTakesItsShareForAWhile) {
  const World world = world_of(edge_testbed, {"load.viewers=9000",
                                              "events=[{at=1h, video=30, "
                                              "flash_crowd=50%, lasts=1h}]"});
  EXPECT_LT(share_watching(world, 29, 0, 3600), 0.03);
  EXPECT_NEAR(share_watching(world, 29, 3600, 7200), 0.506, 0.03);
  EXPECT_LT(share_watching(world, 29, 7200, 10'800), 0.03);
}

TEST(Trends, AReleaseIsUnwatchedAndThenFirst) {
  const World world = world_of(
      edge_testbed, {"load.viewers=9000", "events=[{at=1h, video=video-9, release=true}]"});
  EXPECT_EQ(share_watching(world, 8, 0, 3600), 0);
  EXPECT_NEAR(share_watching(world, 8, 3600, 10'800), 0.183, 0.02);
  EXPECT_NEAR(share_watching(world, 0, 3600, 10'800), 0.105, 0.02);
  EXPECT_EQ(edge_loads(world)[8], 0);
}

TEST(Trends, ADriftFadesIntoTheRankingThatAReshuffleJumpsTo) {
  const World jumping = world_of(edge_testbed, {"load.viewers=80000", "catalog.reshuffle=10h"});
  const double before = share_watching(jumping, 0, 0, 36'000);
  const double after = share_watching(jumping, 0, 36'000, 72'000);
  EXPECT_NEAR(before, 0.183, 0.01);
  ASSERT_LT(after, 0.1);
  const World drifting = world_of(edge_testbed, {"load.viewers=80000", "catalog.drift=10h"});
  EXPECT_NEAR(share_watching(drifting, 0, 0, 18'000), 0.75 * before + 0.25 * after, 0.01);
  EXPECT_NEAR(share_watching(drifting, 0, 18'000, 36'000), 0.25 * before + 0.75 * after, 0.01);
}

TEST(Edges, WhatCannotBeIsRefusedWithTheCure) {
  using Case = std::pair<std::vector<std::string>, std::string>;
  for (const auto& [changes, cure] : std::vector<Case>{
           {{"edge.eviction=least-usefull"}, "did you mean 'least-useful'"},
           {{"edge.start=lru"}, "empty"},
           {{"edge.count="}, "set edge.count"},
           {{"edge.capacity=1kB"}, "raise edge.capacity"},
           {{"edge.count=10000", "edge.slots=30"}, "lower edge.count"},
           {{"catalog.drift=1h", "catalog.reshuffle=1h"}, "keep one"},
           {{"catalog.drift=1ms", "catalog.videos=10000"}, "changes too often"},
           {{"events=[{at=1s, server=edge-2, slow=2}]"}, "not slowed"},
           {{"events=[{at=1s, server=edge-25, kill=true}]"}, "edge-1 to edge-24"},
           {{"events=[{at=1s, video=31, release=true}]"}, "from 1 to 30"},
           {{"events=[{at=1s, video=3, flash_crowd=0.5}]"}, "lasts = TIME"},
           {{"catalog.videos=1", "events=[{at=1s, video=1, release=true}]"}, "leave one"}}) {
    const auto scenario = Files().read(edge_testbed, changes);
    EXPECT_THAT(scenario ? failure(resolve(*scenario)) : failure(scenario), HasSubstr(cure));
  }
}

}  // namespace
}  // namespace millrace::sim
