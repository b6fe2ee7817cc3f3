#include "millrace/common/model/optimize.h"

#include <algorithm>

#include "millrace/tests/support/results.h"
#include "systems.h"

namespace millrace::model {
namespace {

using test::failure;
using test::must;
using testing::HasSubstr;

const OptimizeOptions plan_only{.baselines = false, .curve_weights = {}};

System following(const Outcome& outcome, System system) {
  apply_plan(outcome.plan, system);
  must(validate(system));
  return system;
}

// What the optimizer minimizes.
Stall objective_of(const Outcome& outcome, const System& system) {
  return corrected_bound(following(outcome, system)).stall.value();
}

TEST(Optimize, SimulatedStallIsSixtyPercentBelowEqualAccessAndBelowProportional) {
  const System system = pareto_videos(0.6);
  const Optimization result = must(optimize(system, {.curve_weights = {}}));
  const auto simulated = [&](const Outcome& outcome) {
    return simulate_stall(following(outcome, system), 40'000).mean.count();
  };
  ASSERT_EQ(result.baselines.size(), 5);
  ASSERT_EQ(result.baselines[0].name, "random placement, equal access");
  ASSERT_EQ(result.baselines[1].name, "random placement, proportional access");
  const double best = simulated(result.best);
  EXPECT_LT(best, 0.4 * simulated(result.baselines[0]));
  EXPECT_LT(best, simulated(result.baselines[1]));
  EXPECT_LT(best, result.best.bound.stall->mean.count());
}

TEST(Optimize, EachFreedomLowersTheObjectiveAndEachBaselineKeepsToItsRule) {
  const System system = pareto_videos(0.5, 100);
  const Optimization result = must(optimize(system, {.curve_weights = {}}));
  const std::vector<Outcome>& baselines = result.baselines;
  const auto objective = [&](const Outcome& outcome) { return objective_of(outcome, system).mean; };
  EXPECT_LT(objective(baselines[2]), objective(baselines[1]));
  EXPECT_LT(objective(baselines[3]), objective(baselines[0]));
  EXPECT_LT(objective(baselines[4]), objective(baselines[1]));
  for (const Outcome& baseline : baselines) EXPECT_LT(objective(result.best), objective(baseline));

  for (std::size_t i = 0; i < system.videos.size(); ++i) {
    EXPECT_EQ(baselines[1].plan[i].holders, baselines[0].plan[i].holders);
    EXPECT_EQ(baselines[2].plan[i].holders, baselines[0].plan[i].holders);
    EXPECT_THAT(baselines[3].plan[i].probabilities, testing::Each(testing::DoubleNear(0.4, 1e-12)));
    const Access& moved = baselines[4].plan[i];
    EXPECT_EQ(moved.probabilities,
              proportional_access(system.servers, system.videos[i], moved.holders).probabilities);
    EXPECT_EQ(result.best.plan[i].holders.size(), 10);
  }
}

TEST(Optimize, TheCurveTradesTheTailForTheMean) {
  System system = pareto_videos(0.5, 100);
  system.tail_threshold = Seconds(150);
  const std::vector<Outcome> curve = must(optimize(system, {.baselines = false})).curve;
  ASSERT_EQ(curve.size(), 5);
  EXPECT_LT(objective_of(curve.back(), system).mean, objective_of(curve.front(), system).mean);
  EXPECT_GT(objective_of(curve.back(), system).tail, objective_of(curve.front(), system).tail);
}

TEST(Optimize, SplitsOneVideoEvenlyBetweenEqualServers) {
  System system = one_video({.exponential = Seconds(0.1)}, 4, even_segments(10), 1.5);
  system.videos[0].needed = 2;
  system.videos[0].access.probabilities = {1, 1, 0, 0};
  EXPECT_THAT(must(optimize(system, plan_only)).best.plan[0].probabilities,
              testing::Each(testing::DoubleNear(0.5, 0.01)));
}

TEST(Optimize, MovesShardsToIdleServersUnlessToldToKeepThem) {
  System system = one_video({.exponential = Seconds(0.1)}, 2, even_segments(10), 0.7);
  system.videos.push_back(system.videos[0]);
  system.servers.resize(4, system.servers[0]);
  const Outcome moved = must(optimize(system, plan_only)).best;
  EXPECT_THAT(utilizations(following(moved, system)),
              testing::Each(testing::DoubleNear(0.7, 1e-9)));

  const Outcome kept = must(optimize(system, {.move_shards = false})).best;
  EXPECT_THAT(kept.plan[1].holders, testing::ElementsAre(0, 1));
  EXPECT_THAT(kept.estimate.overloaded, testing::ElementsAre(0, 1));
}

TEST(Optimize, NamesTheOverloadedServersOfABaselineAndStillFindsAPlan) {
  const Optimization result = must(optimize(equal_videos(0.97), {.curve_weights = {}}));
  EXPECT_FALSE(result.baselines[0].estimate.stall);
  EXPECT_THAT(result.baselines[0].estimate.overloaded, testing::IsSupersetOf({2, 8}));
  EXPECT_TRUE(result.best.estimate.stall);
}

TEST(Optimize, SaysSoWhenNoPlanCanCarryTheLoad) {
  const Outcome best = must(optimize(equal_videos(1.1))).best;
  EXPECT_FALSE(best.bound.stall);
  EXPECT_EQ(best.bound.overloaded.size(), 12);
}

TEST(Optimize, TakesUnthrottledServersAndUnwatchedOrCachedVideos) {
  System system = equal_videos(0.5, 10);
  for (std::size_t server = 0; server < 4; ++server) system.servers[server] = {};
  system.videos[0].arrival_rate = 0;
  system.videos[1].cached_segments = 10;
  const Outcome best = must(optimize(system)).best;
  EXPECT_NEAR(estimate(following(best, system)).stall->mean.count(), 0, 1e-6);
  EXPECT_THAT(must(optimize(System{})).best.plan, testing::IsEmpty());
}

TEST(Optimize, ProgressRisesToOne) {
  std::vector<double> reports;
  must(optimize(equal_videos(0.3, 5), {.progress = [&](double done) { reports.push_back(done); }}));
  ASSERT_GT(reports.size(), 10);
  EXPECT_TRUE(std::ranges::is_sorted(reports));
  EXPECT_EQ(reports.back(), 1);
}

TEST(Optimize, StopsWhenAsked) {
  std::stop_source source;
  int reports = 0;
  const auto stop_at_the_third = [&](double /*done*/) {
    if (++reports == 3) source.request_stop();
  };
  const auto result =
      optimize(equal_videos(0.3, 5), {.stop = source.get_token(), .progress = stop_at_the_third});
  ASSERT_FALSE(result);
  EXPECT_EQ(result.error().code, ErrorCode::cancelled);
  EXPECT_EQ(reports, 3);
}

TEST(Optimize, RefusesABadWeightABadSystemAndTooLargeAProblem) {
  System system = equal_videos(0.3, 1);
  EXPECT_THAT(failure(optimize(system, {.mean_weight = 2})), HasSubstr("from 0 to 1"));
  EXPECT_THAT(failure(optimize(system, {.curve_weights = {-1}})), HasSubstr("from 0 to 1"));
  system.videos[2].needed = 0;
  EXPECT_THAT(failure(optimize(system)), HasSubstr("video 2"));
  system.servers.resize(30'000);
  EXPECT_THAT(failure(optimize(system)), HasSubstr("fewer videos"));
}

}  // namespace
}  // namespace millrace::model
