// Pooled service in the simulator, beside the model and beside independent simulations of a fluid.
#include "millrace/common/sim/pooled_model.h"
#include "millrace/common/sim/resolve.h"
#include "millrace/common/sim/simulate.h"
#include "millrace/common/sim/summary.h"
#include "millrace/tests/support/results.h"

namespace millrace::sim {
namespace {

using test::must;

World example(const std::vector<std::string>& overrides) {
  return must(resolve(must(read_scenario(MILLRACE_EXAMPLES "/pooled_reads.toml", overrides))));
}

Summary summary_under(const std::vector<std::string>& overrides) {
  const World world = example(overrides);
  return summarize(world, must(simulate(world)));
}

// In units of the time that one server takes for the mean file.
double delay_under(std::vector<std::string> overrides) {
  overrides.insert(overrides.end(), {"catalog.videos=20000", "load.viewers=40000"});
  const World world = example(overrides);
  return summarize(world, must(simulate(world))).mean_download.value /
         must(balanced_fairness(world)).read_time.count();
}

TEST(SimulatedPooling, TwelveServersGiveTheReferenceDelays) {
  EXPECT_NEAR(delay_under({"catalog.segment=250ms"}), 0.695, 0.05 * 0.695);
  EXPECT_NEAR(delay_under({"policy={routing=fewest-requests}"}), 1.395, 0.05 * 1.395);
  EXPECT_NEAR(delay_under({"policy={routing=batch-sampling}"}), 1.190, 0.05 * 1.190);
}

struct FileClass {
  std::vector<std::size_t> holders;
  double arrival_rate;
  double size;
};

// The mean delay of each class, with exponential sizes in chunks of a hundredth.
std::vector<double> delays_in(const std::vector<double>& speeds,
                              const std::vector<FileClass>& classes, std::string_view scheduling) {
  constexpr std::size_t sizes = 200;
  World world{.rules = {.startup_delay = Seconds(1e9), .buffer = forever},
              .routing = must(policy::find_routing("pooled"))};
  for (const double speed : speeds) {
    world.servers.push_back({.throttle = {.per_byte = Seconds(1e-6 / speed)},
                             .scheduling = must(policy::find_scheduling(scheduling))});
  }
  double arrival_rate = 0;
  for (const auto& [holders, rate, mean] : classes) {
    arrival_rate += rate;
    // Each video has the mean size of one slice of the distribution.
    const auto above = [](double share) { return share > 0 ? share * (1 - std::log(share)) : 0; };
    for (std::size_t i = 0; i < sizes; ++i) {
      const double size =
          mean * sizes *
          (above(static_cast<double>(i + 1) / sizes) - above(static_cast<double>(i) / sizes));
      const auto chunks = static_cast<std::size_t>(std::ceil(100 * size));
      Video& video =
          world.videos.emplace_back(Video{.code = {1, holders.size() - 1}, .popularity = rate});
      for (const std::size_t server : holders) video.shards.push_back({.server = server});
      video.stripe_bytes.assign(chunks, std::llround(1e6 * size) / chunks);
      video.stripe_offsets.resize(chunks);
    }
  }
  draw_audience(world, arrival_rate, 150'000, 1);
  std::vector<double> delays(classes.size());
  std::vector<double> reads(classes.size());
  for (const Viewing& viewing : must(simulate(world)).viewings) {
    const std::size_t i = viewing.video / sizes;
    delays[i] += (viewing.download.count() - delays[i]) / ++reads[i];
  }
  return delays;
}

MATCHER(WithinFivePercent, "") { return std::abs(std::get<0>(arg) / std::get<1>(arg) - 1) < 0.05; }

TEST(SimulatedPooling, WithUnequalSizesNeitherSchedulerIsBalancedFairness) {
  const std::vector<double> speeds{1, 1, 2, 0.5};
  const std::vector<FileClass> classes{{{0}, 0.4, 1}, {{0, 1}, 0.3, 2}, {{1, 2, 3}, 3, 0.5}};
  EXPECT_THAT(delays_in(speeds, classes, "fair"),
              testing::Pointwise(WithinFivePercent(), {2.69, 2.40, 0.278}));
  EXPECT_THAT(delays_in(speeds, classes, "oldest"),
              testing::Pointwise(WithinFivePercent(), {2.46, 1.94, 0.315}));
}

// The loads of the first reference system, with one mean size. That halves the second delay.
TEST(SimulatedPooling, WithOneMeanSizeTheOldestFirstIsBalancedFairness) {
  EXPECT_THAT(delays_in({1, 2, 0.5}, {{{0, 1}, 1.2, 1}, {{1, 2}, 0.8, 1}}, "oldest"),
              testing::Pointwise(WithinFivePercent(), {0.7742344, 1.735316 / 2}));
}

TEST(SimulatedPooling, ALoneCodedReadDrawsOnAllItsHolders) {
  const std::vector<std::string> alone{
      "catalog={videos=1, code=4+6, length=100s, segment=1s, bitrate=8kbit/s}", "load.viewers=1",
      "load.warm_up=0"};
  // 100 kB from ten servers of 50 kB/s.
  EXPECT_NEAR(summary_under(alone).mean_download.value, 0.2, 0.011);
}

TEST(SimulatedPooling, ReadsOutliveServersThatDieOrSlowDownWhileKHoldersRemain) {
  for (const std::string code : {"1+2", "4+2"}) {
    std::vector<std::string> overrides{
        "catalog.code=" + code, "load.viewers=1000", "load.utilization=0.4", "policy.hedging=true",
        ("events=[{at=20s, server=1, kill=true}, {at=40s, server=2, kill=true}, "
         "{at=60s, server=3, slow=1000}, {at=90s, server=1, restore=true}]")};
    const Summary summary = summary_under(overrides);
    EXPECT_EQ(summary.failed + summary.unfinished, 0) << code;
    EXPECT_GT(summary.hedges, 0) << code;

    overrides.insert(overrides.end(),
                     {"servers.count=6",
                      "events=[{at=20s, server=1, kill=true}, "
                      "{at=21s, server=2, kill=true}, {at=22s, server=3, kill=true}]"});
    const Summary too_few = summary_under(overrides);
    EXPECT_GT(too_few.failed, 0) << code;
    EXPECT_EQ(too_few.unfinished, 0) << code;
  }
}

TEST(SimulatedPooling, AScenariosPoolsShareTheVideosInProportionAndKeepThemWhole) {
  const World world =
      example({"policy.placement=pools", "policy.pool_size=8", "catalog.length=10s"});
  double in_the_last_pool = 0;
  for (const Video& video : world.videos) {
    const std::size_t pool = video.shards[0].server / 8;
    for (const Shard& shard : video.shards) ASSERT_EQ(shard.server / 8, pool) << video.name;
    in_the_last_pool += static_cast<double>(pool);
  }
  EXPECT_NEAR(in_the_last_pool, 1000.0 * 4 / 12, 1);
}

}  // namespace
}  // namespace millrace::sim
