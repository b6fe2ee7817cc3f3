// The delivery model against values from independent programs. A chunk takes 10 s throughout.
#include "millrace/common/model/delivery.h"

#include <array>
#include <cmath>

#include "millrace/tests/support/results.h"

namespace millrace::model {
namespace {

using policy::balanced_random;
using policy::batch_sampling;
using policy::water_filling;
using testing::ElementsAre;

Delivery cluster_of(std::size_t servers, FileSizes sizes) {
  return {.servers = servers, .chunk_time = Seconds(10), .utilization = 0.7, .file_sizes = sizes};
}

Delays delays_under(policy::Route& route, const Delivery& delivery, std::size_t requests) {
  return test::must(simulate_delivery(delivery, route, {.requests = requests}));
}

// What is allowed for a mean of a hundred thousand requests, for one of a million, and for a bound.
constexpr double short_run = 0.05;
constexpr double long_run = 0.02;
constexpr double computed = 0.001;

MATCHER_P2(IsAbout, seconds, share, "") {
  *result_listener << "which is " << arg.count() << " s";
  return std::abs(arg.count() / seconds - 1) <= share;
}

// Over all requests, then for files of the mean size.
struct BinomialReference {
  double probability;
  std::array<double, 2> random;
  std::array<double, 2> sampling;
  std::array<double, 2> cavity;
  double logarithmic;
  double harmonic;

  friend std::ostream& operator<<(std::ostream& out, const BinomialReference& row) {
    return out << row.probability;
  }
};

class BinomialFiles : public testing::TestWithParam<BinomialReference> {
 protected:
  void expect_delays(policy::Route& route, const std::array<double, 2>& expected) const {
    const Delays delays = delays_under(route, delivery, 100'000);
    EXPECT_THAT(delays.overall.mean, IsAbout(expected[0], short_run));
    EXPECT_THAT(delays.by_chunks.at(mean_size).mean, IsAbout(expected[1], short_run));
  }

  const BinomialReference& row = GetParam();
  const Delivery delivery = cluster_of(200, BinomialSizes{row.probability});
  const std::size_t mean_size = std::lround(200 * row.probability);
};

TEST_P(BinomialFiles, BalancedRandom) { expect_delays(balanced_random, row.random); }
TEST_P(BinomialFiles, BatchSampling) { expect_delays(batch_sampling, row.sampling); }
TEST_P(BinomialFiles, WaterFilling) { expect_delays(water_filling, row.sampling); }

TEST_P(BinomialFiles, Bounds) {
  const DelayBounds bounds = test::must(delivery_bounds(delivery));
  const DelayBound& of_mean_size = bounds.by_chunks.at(mean_size);
  EXPECT_THAT(bounds.overall.cavity, IsAbout(row.cavity[0], computed));
  EXPECT_THAT(of_mean_size.cavity, IsAbout(row.cavity[1], computed));
  EXPECT_THAT(of_mean_size.logarithmic.value(), IsAbout(row.logarithmic, computed));
  EXPECT_THAT(of_mean_size.harmonic.value(), IsAbout(row.harmonic, computed));
  EXPECT_NEAR(bounds.decay_rate, 0.0675472, 1e-6);
  EXPECT_NEAR(request_rate(delivery), 0.07 / row.probability, 1e-6);
  EXPECT_TRUE(bounds.proven);
}

INSTANTIATE_TEST_SUITE_P(
    Reference, BinomialFiles,
    testing::Values(
        BinomialReference{0.1, {56.9, 57.1}, {28.6, 28.7}, {59.611, 59.941}, 54.350, 63.263},
        BinomialReference{0.3, {62.7, 62.8}, {37.1, 37.2}, {75.875, 75.961}, 70.615, 79.283},
        BinomialReference{0.5, {55.4, 55.6}, {36.9, 37.0}, {83.437, 83.474}, 78.177, 86.796}));

TEST(Delivery, FilesOfMoreChunksThanServers) {
  const Delivery delivery = cluster_of(20, FixedSize{30});
  const auto mean = [&](policy::Route& route) {
    return delays_under(route, delivery, 100'000).overall.mean;
  };
  EXPECT_THAT(mean(balanced_random), IsAbout(53.9, short_run));
  EXPECT_THAT(mean(batch_sampling), IsAbout(42.7, short_run));
  EXPECT_THAT(mean(water_filling), IsAbout(42.7, short_run));
  const DelayBounds bounds = test::must(delivery_bounds(delivery));
  EXPECT_THAT(bounds.overall.cavity, IsAbout(99.81, computed));
  EXPECT_FALSE(bounds.overall.harmonic);
  EXPECT_FALSE(bounds.proven);
}

TEST(Delivery, WaterFillingHelpsRareLargeFilesALittleMoreThanBatchSampling) {
  Delivery delivery = cluster_of(10, TwoSizes{1, 25, 0.005});
  delivery.utilization = 0.9;
  delivery.blocks_per_chunk = 2;
  delivery.spare_blocks = 0;
  const auto large = [&](policy::Route& route) {
    return delays_under(route, delivery, 4'000'000).by_chunks.at(25);
  };
  const MeanDelay sampled = large(batch_sampling);
  const MeanDelay filled = large(water_filling);
  EXPECT_THAT(large(balanced_random).mean, IsAbout(172, long_run));
  EXPECT_THAT(sampled.mean, IsAbout(53.7, long_run));
  EXPECT_THAT(filled.mean, IsAbout(52.3, long_run));
  EXPECT_EQ(filled.requests, sampled.requests);
  EXPECT_LT(filled.mean, sampled.mean);
  EXPECT_THAT(test::must(delivery_bounds(delivery)).by_chunks.at(25).cavity,
              IsAbout(189.47, computed));
}

TEST(Delivery, ExponentialChunkSizes) {
  Delivery delivery = cluster_of(200, GeometricSizes{4});
  delivery.chunk_sizes = ChunkSizes::exponential;
  const Delays random = delays_under(balanced_random, delivery, 1'000'000);
  const Delays sampled = delays_under(batch_sampling, delivery, 1'000'000);
  const DelayBounds bounds = test::must(delivery_bounds(delivery));
  struct Row {
    std::size_t chunks;
    double random, sampled, cavity, harmonic;
  };
  for (const Row& row : {Row{1, 33.2, 12.5, 33.333, 43.333}, Row{4, 66.6, 20.9, 67.577, 79.444},
                         Row{10, 94.0, 29.9, 95.743, 107.632}}) {
    EXPECT_THAT(random.by_chunks.at(row.chunks).mean, IsAbout(row.random, long_run));
    EXPECT_THAT(sampled.by_chunks.at(row.chunks).mean, IsAbout(row.sampled, long_run));
    EXPECT_THAT(bounds.by_chunks.at(row.chunks).cavity, IsAbout(row.cavity, computed));
    EXPECT_THAT(bounds.by_chunks.at(row.chunks).harmonic.value(), IsAbout(row.harmonic, computed));
  }
}

TEST(Delivery, OneStepTellsWaterFillingFromBatchSampling) {
  std::vector<policy::Holder> holders;
  for (const auto& [workload, blocks] : {std::pair{0, 3}, {5, 2}, {30, 2}, {12, 2}}) {
    holders.push_back({.workload = Seconds(workload), .service = Seconds(10), .chunks = blocks});
  }
  Random random(1);
  const DeliveryStep sampled = deliver(holders, 6, batch_sampling, random);
  EXPECT_THAT(sampled.taken, ElementsAre(2, 2, 1, 1));
  EXPECT_EQ(sampled.delay, Seconds(40));
  const DeliveryStep filled = deliver(holders, 6, water_filling, random);
  EXPECT_THAT(filled.taken, ElementsAre(3, 2, 0, 1));
  EXPECT_EQ(filled.delay, Seconds(30));
}

TEST(Delivery, TheCavityBoundIsExactOnOneServer) {
  for (const double load : {1e-6, 0.7, 0.9999}) {
    Delivery delivery = cluster_of(1, FixedSize{3});
    delivery.utilization = load;
    EXPECT_THAT(test::must(delivery_bounds(delivery)).overall.cavity,
                IsAbout(30 + 15 * load / (1 - load), computed));  // M/D/1
    delivery.chunk_sizes = ChunkSizes::exponential;
    EXPECT_THAT(test::must(delivery_bounds(delivery)).overall.cavity,
                IsAbout(30 / (1 - load), computed));  // M/M/1
  }
}

TEST(Delivery, TheStandardErrorMatchesTheScatterBetweenSeeds) {
  const Delivery delivery = cluster_of(1, FixedSize{1});
  const Seconds truth(10 + 5 * 0.7 / 0.3);
  double squares = 0;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    const DeliveryRun run{.requests = 20'000, .seed = seed};
    const MeanDelay delay = test::must(simulate_delivery(delivery, balanced_random, run)).overall;
    squares += std::pow((delay.mean - truth) / delay.standard_error.value(), 2);
  }
  EXPECT_NEAR(std::sqrt(squares / 100), 1, 0.3);
  EXPECT_FALSE(delays_under(balanced_random, delivery, 1).overall.standard_error);
}

TEST(Delivery, SpareBlocksShortenDelaysAndLeaveTheBound) {
  const std::vector<SweepPoint> points = test::must(
      sweep_code_rate(cluster_of(50, BinomialSizes{0.2}), std::array<std::size_t, 3>{0, 2, 8},
                      batch_sampling, {.requests = 20'000}));
  ASSERT_EQ(points.size(), 3);
  for (std::size_t i = 1; i < points.size(); ++i) {
    EXPECT_LT(points[i].simulated.mean, points[i - 1].simulated.mean);
    EXPECT_EQ(points[i].bound.cavity, points[0].bound.cavity);
  }
}

TEST(Delivery, SmallerChunksShortenDelaysAndRaiseTheDecayRateInProportion) {
  Delivery delivery = cluster_of(200, BinomialSizes{0.05});
  const std::vector<SweepPoint> points = test::must(sweep_chunk_size(
      delivery, std::array<std::size_t, 3>{1, 2, 4}, balanced_random, {.requests = 20'000}));
  ASSERT_EQ(points.size(), 3);
  for (std::size_t i = 1; i < points.size(); ++i) {
    EXPECT_LT(points[i].simulated.mean, points[i - 1].simulated.mean);
    EXPECT_LT(points[i].simulated.mean, points[i].bound.cavity);
  }
  delivery.split = 4;
  EXPECT_NEAR(test::must(delivery_bounds(delivery)).decay_rate, 4 * 0.0675472, 4e-6);
}

TEST(Delivery, RefusesWhatCannotBeModelled) {
  const auto expect_refusal = [](const Delivery& delivery, const char* cause) {
    EXPECT_THAT(test::failure(delivery_bounds(delivery)), testing::HasSubstr(cause));
    EXPECT_THAT(test::failure(simulate_delivery(delivery, water_filling)),
                testing::HasSubstr(cause));
  };
  expect_refusal({.servers = 0}, "0 servers");
  expect_refusal({.chunk_time = Seconds(0)}, "above zero");
  expect_refusal({.utilization = 1}, "to 0.999999");
  expect_refusal({.file_sizes = FixedSize{0}}, "every file is empty");
  expect_refusal({.file_sizes = BinomialSizes{0}}, "every file is empty");
  expect_refusal({.file_sizes = BinomialSizes{1.5}}, "from 0 to 1");
  expect_refusal({.file_sizes = GeometricSizes{0.5}}, "1 or more");
  expect_refusal({.file_sizes = GeometricSizes{1e18}}, "more than 100000 blocks");
  expect_refusal({.blocks_per_chunk = 0.5}, "one block a chunk");
  expect_refusal({.split = 0}, "split");
}

TEST(Delivery, StopsWhenAsked) {
  const std::stop_source source;
  source.request_stop();
  const auto result = simulate_delivery({}, water_filling, {.stop = source.get_token()});
  ASSERT_FALSE(result);
  EXPECT_EQ(result.error().code, ErrorCode::cancelled);
}

}  // namespace
}  // namespace millrace::model
