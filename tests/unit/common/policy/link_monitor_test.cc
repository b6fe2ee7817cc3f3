#include "millrace/common/policy/link_monitor.h"

#include <map>

#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

constexpr std::uint64_t chunk_size = 50'000;

// A link with a token bucket, which its readers share evenly, each behind a path of its own.
class ShapedLink {
 public:
  struct Path {
    double rate = 1e12;
    bool reads = true;  // Otherwise its receive window is closed.
    bool greedy = true;
    std::uint64_t handed = 0;
    double delivered = 0;
  };

  Path& open(std::uint64_t reader, const std::string& host, Path path) {
    monitor.open(reader, host);
    return paths[reader] = path;
  }
  Path& open(std::uint64_t reader, const std::string& host) { return open(reader, host, Path()); }

  void hand_over(std::uint64_t reader) {
    monitor.hand_over(reader, chunk_size, paths[reader].handed += chunk_size, now);
  }

  // Greedy readers are handed all that the monitor allows.
  void run_for(Seconds time) {
    constexpr Seconds step{0.002};
    for (const Seconds end = now + time; now < end;) {
      now += step;
      tokens_ = std::min(tokens_ + rate * step.count(), 64.0 * kib + rate * step.count());
      auto left = static_cast<double>(paths.size());
      for (auto& [reader, path] : paths) {
        const double waiting = path.reads ? static_cast<double>(path.handed) - path.delivered : 0;
        const double sent = std::min({waiting, tokens_ / left--, path.rate * step.count()});
        path.delivered += sent;
        tokens_ -= sent;
      }
      monitor.poll(
          [&](std::uint64_t reader) {
            const Path& path = paths[reader];
            return Acknowledged{static_cast<std::uint64_t>(path.delivered + 0.01), Seconds(1e-4),
                                1448, !path.reads};
          },
          now);
      for (auto& [reader, path] : paths) {
        while (path.greedy && monitor.has_room(reader)) hand_over(reader);
      }
    }
  }

  [[nodiscard]] double measured() const { return monitor.estimator().rate().value_or(0); }

  double rate = 2e6;
  Seconds now{100};
  LinkMonitor monitor;
  std::map<std::uint64_t, Path> paths;

 private:
  double tokens_ = 0;
};

TEST(LinkMonitor, FillsAndMeasuresALinkOfAnySpeedWithLittleOnItsWay) {
  for (const double rate : {1e5, 2e6, 1e8}) {
    ShapedLink link;
    link.rate = rate;
    const auto& path = link.open(1, "a");
    link.run_for(Seconds(10));
    EXPECT_NEAR(link.measured(), rate, 0.02 * rate);
    EXPECT_GT(path.delivered, 0.98 * 10 * rate);
    EXPECT_LT(link.monitor.bytes_on_their_way(), 0.05 * rate + 128 * kib);
  }
}

TEST(LinkMonitor, ChunksThatPassInAShapersBurstSayNothing) {
  ShapedLink link;
  link.open(1, "a", {.greedy = false});
  for (int i = 0; i < 100; ++i) {
    link.hand_over(1);
    link.run_for(Seconds(0.1));
  }
  EXPECT_FALSE(link.monitor.estimator().rate());
}

TEST(LinkMonitor, FollowsALinkThatDropsToATenthAndRecovers) {
  ShapedLink link;
  link.open(1, "a");
  link.run_for(Seconds(5));
  for (const double rate : {2e5, 2e6, 2e5}) {
    link.rate = rate;
    link.run_for(Seconds(2));
    EXPECT_NEAR(link.measured(), rate, 0.25 * rate);
    EXPECT_TRUE(link.monitor.slow_readers().empty());
  }
}

class SlowReader : public ::testing::TestWithParam<ShapedLink::Path> {};

TEST_P(SlowReader, NeitherLowersTheRateNorHoldsUpAnother) {
  ShapedLink link;
  auto& quick = link.open(2, "a");
  link.run_for(Seconds(3));
  link.open(1, "a", GetParam());
  const double before = quick.delivered;
  link.run_for(Seconds(10));
  EXPECT_GT(quick.delivered - before, 0.95 * 10 * link.rate);
  EXPECT_NEAR(link.measured(), link.rate, 0.03 * link.rate);
  EXPECT_THAT(link.monitor.slow_readers(), ::testing::ElementsAre(1));
}

TEST_P(SlowReader, DoesNotLowerTheRateWhenItIsTheOnlyOneLeft) {
  ShapedLink link;
  auto& quick = link.open(2, "a");
  link.run_for(Seconds(3));
  quick.greedy = false;
  link.open(1, "b", GetParam());
  link.run_for(Seconds(60));
  EXPECT_NEAR(link.measured(), link.rate, 0.05 * link.rate);
  EXPECT_EQ(link.monitor.bytes_on_their_way(), 0);
}

INSTANTIATE_TEST_SUITE_P(LinkMonitor, SlowReader,
                         ::testing::Values(ShapedLink::Path{.rate = 2e4},
                                           ShapedLink::Path{.reads = false}),
                         [](const auto& each) {
                           return each.param.reads ? "OnASlowPath" : "ThatStopped";
                         });

TEST(LinkMonitor, BelievesAnyHostThatCalibrates) {
  ShapedLink link;
  auto& first = link.open(1, "a");
  link.run_for(Seconds(3));
  first.greedy = false;
  link.run_for(Seconds(1));
  link.rate = 4e5;
  link.open(2, "b");
  link.monitor.calibrate_by(2);
  link.run_for(Seconds(1.5));
  EXPECT_NEAR(link.measured(), link.rate, 0.05 * link.rate);
}

}  // namespace
}  // namespace millrace::policy
