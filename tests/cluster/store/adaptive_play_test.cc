// The library's player on a stored ladder. What is tested holds however slow the machine is: the
// buffer rule goes by the buffer alone, and a long start-up delay keeps that full.
#include <boost/json/value_to.hpp>
#include <fmt/core.h>

#include "millrace/tests/cluster/support/segments.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using testing::Each;
using testing::ElementsAre;

// Renditions of 20, 80 and 320 kbit/s, with 4 s segments.
void put_ladder(TestCluster& cluster, int segments) {
  std::string master = "#EXTM3U\n";
  for (const int kbit : {80, 320, 20}) {
    make_segments(cluster.file("ladder") / std::to_string(kbit), segments, 500 * kbit);
    master += fmt::format("#EXT-X-STREAM-INF:BANDWIDTH={0}000\n{0}/index.m3u8\n", kbit);
  }
  must(write_file(cluster.file("ladder") / "index.m3u8", master));
  cluster.json({"put", cluster.file("ladder"), "--name", "video", "--code", "2+0"});
}

std::vector<double> renditions_in(const boost::json::object& played) {
  return boost::json::value_to<std::vector<double>>(played.at("segment_bitrates_bit_per_s"));
}

const Words unhurried{"--speed", "200", "--startup-delay", "1000s", "--buffer", "all"};

TEST(AdaptivePlay, StartsAtTheLowestRenditionAndFetchesOnlyThoseItChooses) {
  TestCluster cluster({"--servers", "2"});
  put_ladder(cluster, 3);
  const auto played =
      cluster.json(joined({"play", "video", "--abr", "buffer", "--no-hedging"}, unhurried));
  EXPECT_THAT(renditions_in(played), ElementsAre(20e3, 320e3, 320e3));
  EXPECT_EQ(played.at("switches"), 1);
  EXPECT_EQ(played.at("chunks"), 6);
  EXPECT_NEAR(number(played.at("qoe")), (0.66 - 0.3) / 3, 1e-9);
}

TEST(AdaptivePlay, KeepsToWhatItsLinkCanCarry) {
  TestCluster cluster({"--servers", "2"});
  put_ladder(cluster, 4);
  must(write_file(cluster.file("link"), "0 0\n1 0.01\n"));  // 8 s for a segment of the lowest.
  const auto played = cluster.json({"play", "video", "--abr", "throughput", "--link-trace",
                                    cluster.file("link"), "--speed", "50"});
  EXPECT_THAT(renditions_in(played), Each(20e3));
  EXPECT_GE(number(played.at("stall_s")), 16);
  EXPECT_NEAR(number(played.at("predicted_stall_s")), 16, 0.5);
}

// At this speed even the lowest rendition is more than the servers can send, and its segments take
// a tenth of a second each.
TEST(AdaptivePlay, ObeysTheCoordinatorsCeiling) {
  TestCluster cluster({"--servers", "2", "--rate", "50KB/s", "--guidance"});
  put_ladder(cluster, 12);
  const auto played = cluster.json(joined({"play", "video", "--abr", "buffer"}, unhurried));
  EXPECT_EQ(renditions_in(played).back(), 20e3);
}

}  // namespace
}  // namespace millrace::test
