// The benchmark of Mao, Netravali and Alizadeh, "Neural Adaptive Video Streaming with Pensieve"
// (2017): one video over 142 traces of Norway's 3G network. Its player has conventions of its own,
// which are here. The rules, the QoE and the link are those that our players run.
#include <fmt/core.h>

#include <cmath>
#include <fstream>

#include "millrace/common/sim/link_traces.h"
#include "millrace/tests/support/sample_data.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

struct Score {
  double qoe = 0;
  double kbit_per_s = 0;
  double stall = 0;
};

class PensieveBenchmark : public test::WithSampleData {
 protected:
  static constexpr std::size_t segments = 48;

  static policy::Ladder envivio() {
    policy::Ladder ladder{.bitrates = {300e3, 750e3, 1200e3, 1850e3, 2850e3, 4300e3},
                          .length = Seconds(4 * segments),
                          .sizes = std::vector<std::uint64_t>(6 * segments)};
    for (std::size_t i = 0; i < segments; ++i) ladder.offsets.emplace_back(4 * i);
    for (std::size_t level = 0; level < 6; ++level) {
      std::ifstream sizes(sample(fmt::format("links/envivio/video_size_{}", level)));
      for (std::size_t i = 0; i < segments; ++i) sizes >> ladder.sizes[6 * i + level];
    }
    return ladder;
  }

  // The first segment is fetched at the second level, and does not count.
  static Score play(const policy::AbrRule& rule, const policy::Ladder& ladder,
                    const policy::LinkTrace& link) {
    constexpr double payload_share = 0.95;
    constexpr Seconds round_trip{0.08};
    Score score;
    Seconds clock{};
    Seconds buffer{};
    std::vector<double> samples;
    for (std::size_t i = 0, level = 1; i < segments; ++i) {
      const std::size_t previous = level;
      if (i > 0) level = rule.choose({ladder, i, previous, 5, buffer, Seconds(60), samples});
      const Seconds sent = link.finish(clock, ladder.bits(i, level) / 8 / payload_share);
      const Seconds delay = sent - clock + round_trip;
      const Seconds stall = std::max(delay - buffer, Seconds(0));
      buffer = std::max(buffer - delay, Seconds(0)) + Seconds(4);
      const Seconds idle(std::ceil(2 * std::max(buffer.count() - 60, 0.0)) / 2);
      buffer -= idle;
      clock = sent + idle;
      if (samples.size() == policy::kept_samples) samples.erase(samples.begin());
      samples.push_back(ladder.bits(i, level) / delay.count());
      if (i == 0) continue;
      const double bitrate = ladder.bitrates[level];
      score.qoe += policy::segment_qoe(bitrate, ladder.bitrates[previous], stall) / (segments - 1);
      score.kbit_per_s += bitrate / 1000 / (segments - 1);
      score.stall += stall.count();
    }
    return score;
  }

  static void expect(std::string_view rule, Score published) {
    const policy::Ladder ladder = envivio();
    const LinkTraces links = must(read_link_traces(sample("links/norway")));
    ASSERT_EQ(links.size(), 142);
    Score mean;
    for (const auto& link : links) {
      const Score score = play(*must(policy::find_abr(rule)), ladder, *link);
      mean = {mean.qoe + score.qoe / 142, mean.kbit_per_s + score.kbit_per_s / 142,
              mean.stall + score.stall / 142};
    }
    fmt::print("{}: QoE {:.4f}, {:.1f} kbit/s, stall {:.3f} s\n", rule, mean.qoe, mean.kbit_per_s,
               mean.stall);
    EXPECT_NEAR(mean.qoe, published.qoe, 0.001);
    EXPECT_NEAR(mean.kbit_per_s, published.kbit_per_s, 1);
    EXPECT_NEAR(mean.stall, published.stall, 0.01);
  }
};

TEST_F(PensieveBenchmark, ThroughputMatches) { expect("throughput", {0.7450, 923.0, 1.126}); }
TEST_F(PensieveBenchmark, BufferMatches) { expect("buffer", {0.6392, 1140.7, 1.634}); }
TEST_F(PensieveBenchmark, BolaMatches) { expect("bola", {0.6334, 1107.9, 0.301}); }
TEST_F(PensieveBenchmark, MpcMatches) { expect("mpc", {0.8955, 1146.8, 1.217}); }

TEST_F(PensieveBenchmark, SabresOwnTracesAreRead) {
  const auto link = must(read_link_trace(sample("links/sabre/report.2010-09-28_1407CEST.json")));
  EXPECT_NEAR(link->length().count(), 495.669, 1e-6);
  EXPECT_NEAR(link->mean_bytes_per_s() * 8, 2581.9e3, 50);
}

}  // namespace
}  // namespace millrace::sim
