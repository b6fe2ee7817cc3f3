// The expected values come from independent programs.
#include "millrace/common/model/pooling.h"

#include "millrace/common/base/random.h"
#include "millrace/common/model/balanced_fairness.h"
#include "millrace/common/model/pool_sizes.h"
#include "millrace/tests/support/results.h"

namespace millrace::model {
namespace {

using test::failure;
using test::must;
using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

std::vector<double> exact(const std::vector<double>& speeds, const std::vector<PooledFile>& files) {
  std::vector<double> delays;
  for (const Seconds delay : must(balanced_fair_delays(speeds, files))) {
    delays.push_back(delay.count());
  }
  return delays;
}

TEST(BalancedFairness, GivesTheReferenceDelays) {
  EXPECT_THAT(exact({1, 2, 0.5}, {{{0, 1}, 1.2, 1}, {{1, 2}, 0.4, 2}}),
              Pointwise(DoubleNear(1e-6), {0.7742344, 1.735316}));
  EXPECT_THAT(exact({1, 1, 2, 0.5}, {{{0}, 0.4, 1}, {{0, 1}, 0.3, 2}, {{1, 2, 3}, 3, 0.5}}),
              Pointwise(DoubleNear(1e-6), {2.125344, 2.322314, 0.2933884}));
}

TEST(BalancedFairness, TheAveragedSystemIsRoughWhenSmall) {
  std::vector<PooledFile> on_every_pair;
  for (std::size_t i = 0; i < 4; ++i) {
    for (std::size_t j = 0; j < i; ++j) on_every_pair.push_back({{i, j}, 0.7 * 4 / 6, 1});
  }
  EXPECT_THAT(exact({1, 1, 1, 1}, on_every_pair), testing::Each(DoubleNear(1.2545, 1e-4)));
  EXPECT_NEAR(pooled_delay(4, 6, 2, 0.7), 1.4084, 1e-4);
}

// Cutting every server in three changes no delay, but makes the sets of files the fewer.
TEST(BalancedFairness, TheRecursionsOverServersAndOverFilesAgree) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    Random random(seed);
    std::vector<double> speeds(4);
    for (double& speed : speeds) speed = 1 + random.uniform();
    std::vector<PooledFile> files(10);
    for (PooledFile& file : files) {
      file = {{random.below(4), random.below(4)}, 0.2 * random.uniform(), 0.5 + random.uniform()};
    }
    std::vector<double> thirds(12);
    for (std::size_t i = 0; i < thirds.size(); ++i) thirds[i] = speeds[i % 4] / 3;
    std::vector<PooledFile> spread = files;
    for (PooledFile& file : spread) {
      for (std::size_t i = 0; i < 4; ++i) file.holders.push_back(file.holders[i] + 4);
    }
    EXPECT_THAT(exact(speeds, files), Pointwise(DoubleNear(1e-9), exact(thirds, spread))) << seed;
  }
}

TEST(BalancedFairness, NamesTheServersThatCannotKeepUpThoughTheClusterCould) {
  const std::vector<double> speeds{1, 1, 10};
  std::vector<PooledFile> files{{{0}, 0.5, 1}, {{0, 1}, 1.5, 1}, {{1, 2}, 0.1, 1}};
  EXPECT_THAT(failure(balanced_fair_delays(speeds, files)), HasSubstr("only on servers 1, 2 "));
  files.push_back({{2}, 0.1, 1});  // Now the sets of servers are the fewer.
  EXPECT_THAT(failure(balanced_fair_delays(speeds, files)), HasSubstr("only on servers 1, 2 "));
}

TEST(BalancedFairness, SolvesPoolsApartAndRefusesALargeTangle) {
  const std::vector<double> speeds(60, 1);
  std::vector<PooledFile> files;
  for (std::size_t i = 0; i < 60; i += 2) files.push_back({{i, i + 1}, 1.4, 1});
  EXPECT_THAT(exact(speeds, files), testing::Each(DoubleNear(fixed_pools_delay(2, 0.7), 1e-9)));
  for (std::size_t i = 1; i < 59; i += 2) files.push_back({{i, i + 1}, 0.1, 1});
  EXPECT_THAT(failure(balanced_fair_delays(speeds, files)), HasSubstr("at most 20"));
}

TEST(PooledDelay, DoesNotOverflowInLargeClusters) {
  EXPECT_NEAR(pooled_delay(400, 2'000'000, 3, 0.7), 0.5753876, 1e-6);
  EXPECT_NEAR(pooled_delay(4000, 2'000'000, 3, 0.7), 0.5738811, 1e-6);
  EXPECT_NEAR(pooled_delay(1'000'000, 1'000'000'000'000, 3, 0.7), pooled_delay_limit(3, 0.7), 1e-5);
  EXPECT_TRUE(std::isinf(pooled_delay(400, 10, 3, 0.7)));
}

TEST(PooledDelay, GivesTheReferenceLimitsAndBaselines) {
  const auto all_at = [](double load) {
    return std::vector{pooled_delay_limit(3, load), least_loaded_delay(3, load),
                       fixed_pools_delay(3, load), random_holder_delay(3, load)};
  };
  EXPECT_THAT(all_at(0.7), Pointwise(DoubleNear(1e-6), {0.573320, 1.356842, 1.111111, 3.333333}));
  EXPECT_THAT(all_at(0.9), Pointwise(DoubleNear(1e-6), {0.852809, 2.027856, 3.333333, 10.0}));
}

TEST(PooledDelay, BeatsTheLeastLoadedHolderAtEveryLoad) {
  const auto gain = [](std::size_t copies, double load) {
    return least_loaded_delay(copies, load) / pooled_delay_limit(copies, load);
  };
  for (const auto& [copies, expected] : {std::pair{3, 2.357}, std::pair{5, 3.109}}) {
    double least = HUGE_VAL;
    for (int load = 1; load < 1000; ++load) least = std::min(least, gain(copies, load / 1000.0));
    EXPECT_NEAR(least, expected, 0.001);
  }
  EXPECT_NEAR(gain(5, 0.1), 4.75, 0.005);
}

// A video with one copy has nobody to pool with, in a cluster of any size.
TEST(PooledDelay, OneCopyIsOneQueue) {
  EXPECT_DOUBLE_EQ(pooled_delay_limit(1, 0.75), 4);
  EXPECT_DOUBLE_EQ(pooled_delay(100, 1'000'000, 1, 0.75), 4);
}

TEST(Energy, GivesTheReferenceValues) {
  const auto energy = [](DelayLimit* delay) {
    return speed_for_delay(std::bind_front(delay, 3), 0.8, 0.5, 2).energy;
  };
  EXPECT_NEAR(energy(pooled_delay_limit), 0.915848, 1e-5);
  EXPECT_NEAR(energy(fixed_pools_delay), 1.173333, 1e-5);
  EXPECT_NEAR(energy(least_loaded_delay), 1.687324, 1e-5);
}

TEST(PoolSizes, GiveTheReferenceValues) {
  for (const auto& [size, delay, loss] :
       {std::tuple{3, 1.111111, 0.000132991}, std::tuple{14, 0.643834, 0.00934163},
        std::tuple{15, 0.638306, 0.0107549}, std::tuple{400, 0.575388, 0.482782}}) {
    const PoolOutcome published = assess_pools({}, size).published;
    EXPECT_NEAR(published.delay / delay, 1, 1e-5) << size;
    EXPECT_NEAR(published.loss / loss, 1, 1e-5) << size;
  }
  EXPECT_NEAR(pooled_delay(14, 70'000, 3, 280.0 / 392), 0.661330, 1e-6);
  const PooledCluster small{.servers = 12, .videos = 20, .code = {1, 1}, .failure = 0.1};
  EXPECT_NEAR(assess_pools(small, 6).outcome.loss, 0.122642, 1e-6);
}

TEST(PoolSizes, ServersLeftOverMakeASmallerPoolOrStandBy) {
  const PoolOption with_small_pool = assess_pools({}, 14);
  EXPECT_EQ(with_small_pool.last_pool, 8);
  EXPECT_GT(with_small_pool.outcome.loss, with_small_pool.published.loss);
  const PoolOption with_a_spare = assess_pools({}, 3);
  EXPECT_EQ(with_a_spare.spare_servers, 1);
  EXPECT_NEAR(with_a_spare.outcome.delay, fixed_pools_delay(3, 280.0 / 399), 1e-9);
}

TEST(PoolSizes, TheRecommendationIsTheFastestWithinTheRisk) {
  const std::vector<PoolOption> options = pool_options({});
  EXPECT_EQ(recommend_pools(options, 0.01).value().size, 14);
  EXPECT_EQ(recommend_pools(options, 1).value().size, 400);
  EXPECT_FALSE(recommend_pools(options, 1e-5));
}

TEST(PoolSizes, TheLossOfCodedVideosAgreesWithSimulatedOutages) {
  for (const Code code : {Code{1, 0}, Code{1, 2}, Code{2, 1}, Code{4, 2}, Code{4, 6}}) {
    for (const std::size_t size : {10, 13, 25}) {
      const double chance = 0.01 + 0.04 * static_cast<double>(code.parity);
      const PooledCluster cluster{.servers = 30, .videos = 41, .code = code, .failure = chance};
      const double expected = assess_pools(cluster, size).outcome.loss;
      const LossTrials trials = try_outages(cluster, size, 40'000, 1);
      ASSERT_EQ(trials.outages, 40'000);
      EXPECT_NEAR(static_cast<double>(trials.losses), 40'000 * expected,
                  4 * std::sqrt(40'000 * expected * (1 - expected)))
          << format_code(code) << " in pools of " << size << ", seed 1";
    }
  }
}

}  // namespace
}  // namespace millrace::model
