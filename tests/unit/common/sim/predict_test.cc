#include "millrace/common/sim/predict.h"

#include "worlds.h"

namespace millrace::sim {
namespace {

TEST(Predict, TakesTheEstimateFromTheSimulatorWhereNoFormulaHolds) {
  for (const auto& [change, feature] :
       {std::pair{"policy.routing=water-filling", "water-filling routing"},
        {"load.buffer=30s", "a buffer of 30 s"},
        {"policy.scheduling=deadline", "overtake"},
        {"policy.admission=true", "admission"},
        {"events=[{at=1m, server=1, kill=true}]", "fail"}}) {
    const World world = world_of(measured_servers, {change, "load.viewers=300"});
    const Predictions predictions = must(predict(world));
    EXPECT_THAT(predictions.beyond_the_model, testing::ElementsAre(HasSubstr(feature)));
    EXPECT_EQ(predictions.estimate.value().mean.count(), summary_of(world).mean_stall.value);
    EXPECT_TRUE(predicted_tails(world, std::vector{Seconds(1)}).empty());
  }
}

TEST(Predict, TheEstimateIsWithinFivePercentOfTheSimulatorForWideCodesToo) {
  const std::string scenario = R"(
servers = { count = 14, shift = "100ms", chunk_rate = 2 }
catalog = { videos = 60, length = "8s" }
load = { viewers = 100000, buffer = "all", startup_delay = "1s", tail_threshold = "3s" }
policy = { placement = "random", routing = "proportional", hedging = false })";
  for (const std::vector<std::string>& changes : std::vector<std::vector<std::string>>{
           {"catalog.code=4+6", "load.utilization=0.6"},
           {"catalog.code=8+2", "load.utilization=0.4", "servers.chunk_rate=[1.8, 2.4, 1.2]"},
           {"catalog.code=8+2", "load.utilization=0.3", "policy.routing=fixed",
            "catalog.length={exponential_mean=6s}"},
           {"catalog.code=10+4", "load.utilization=0.6"}}) {
    SCOPED_TRACE(testing::PrintToString(changes));
    const World world = world_of(scenario, changes);
    const Predictions predictions = must(predict(world));
    ASSERT_TRUE(predictions.by_formula());
    const Summary simulated = summary_of(world);
    EXPECT_NEAR(predictions.estimate.value().mean.count() / simulated.mean_stall.value, 1, 0.05);
    EXPECT_NEAR(predictions.estimate.value().tail / simulated.stall_tail.value, 1, 0.05);
  }
}

TEST(Predict, ABufferThatHoldsEveryVideoIsNoLimit) {
  EXPECT_TRUE(must(predict(world_of(measured_servers, {"load.buffer=600s"}))).by_formula());
}

TEST(Predict, NamesTheOverloadedServersAndGivesNoFigure) {
  const Predictions predictions =
      must(predict(world_of(measured_servers, {"load.utilization=0.7"})));
  EXPECT_THAT(predictions.overloaded, testing::ElementsAre("origin-3", "origin-9"));
  EXPECT_FALSE(predictions.estimate || predictions.bound || predictions.published_bound);
}

TEST(Predict, RoutingByLoadIsOverloadedOnlyWhereTheLoadCannotMove) {
  const auto overloaded = [](const std::vector<std::string>& changes) {
    return must(overloaded_servers(world_of(streaming_servers, changes))).size();
  };
  EXPECT_GT(
      overloaded({"catalog.zipf=1.5", "load.utilization=0.97", "policy.routing=proportional"}), 0);
  EXPECT_EQ(overloaded({"catalog.zipf=1.5", "load.utilization=0.97"}), 0);
  EXPECT_EQ(overloaded({"catalog.videos=1", "load.utilization=0.97"}), 10);
  EXPECT_EQ(overloaded({"load.utilization=1.05"}), 12);
}

TEST(Summary, LeavesOutTheWarmUpAndTheUnfinished) {
  const World world{.warm_up = 1};
  const sim::Run run{.viewings = {{.stall = Seconds(100), .outcome = Outcome::played},
                                  {.stall = Seconds(1), .outcome = Outcome::played},
                                  {.stall = Seconds(0.5), .outcome = Outcome::played},
                                  {.outcome = Outcome::turned_away},
                                  {.stall = Seconds(50)}}};
  const Summary summary = summarize(world, run);
  EXPECT_EQ(summary.viewers, 3);
  EXPECT_EQ(summary.unfinished, 1);
  EXPECT_EQ(summary.mean_stall.value, 0.75);
  EXPECT_DOUBLE_EQ(summary.stall_tail.value, 2.0 / 3);
  EXPECT_FALSE(summary.mean_stall.interval);
}

TEST(Summary, ThatNobodyStalledLeavesSomeDoubt) {
  const sim::Run run{.viewings = std::vector<Viewing>(100, {.outcome = Outcome::played})};
  EXPECT_NEAR(summarize({}, run).stall_tail.interval.value().high, 0.037, 0.001);
}

// The mean time in an M/M/1 queue is 1 / (10 - 8) seconds. An interval that took its viewers to be
// independent would hold that about one time in six.
TEST(Summary, IntervalsHoldTheTruthAlthoughViewersStallTogether) {
  World world = paper_world({1, 0}, 1);
  world.servers[0].throttle = {.exponential_mean = Seconds(0.1)};
  world.warm_up = 1000;
  int held = 0;
  for (int seed = 0; seed < 100; ++seed) {
    draw_audience(world, 8, 30'000, seed);
    const Interval interval = summary_of(world).mean_stall.interval.value();
    held += interval.low <= 0.5 && 0.5 <= interval.high ? 1 : 0;
    EXPECT_LT(interval.high - interval.low, 0.5);
  }
  EXPECT_GE(held, 88);
}

}  // namespace
}  // namespace millrace::sim
