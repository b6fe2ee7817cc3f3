#include "millrace/client/gateway/ceiling.h"

#include "millrace/common/policy/ladder.h"
#include "millrace/tests/support/results.h"

namespace millrace::gateway {
namespace {

const std::string lowest_two =
    "#EXT-X-STREAM-INF:BANDWIDTH=400100,AVERAGE-BANDWIDTH=300000\nlow.m3u8\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=1000000,AVERAGE-BANDWIDTH=800000\nmiddle.m3u8\n";
const std::string unsorted_master =
    "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=3000000,AVERAGE-BANDWIDTH=2000000\n# A "
    "remark\ntop.m3u8\n" +
    lowest_two;

Rungs three_rungs() {
  return Rungs(test::must(hls::read_presentation("index.m3u8", unsorted_master)));
}

TEST(Ceiling, IsAdvisedAsThePeakThatPlayersCompareItWith) {
  EXPECT_EQ(three_rungs().advice(300'000).value, "\"millrace\";mb=401");
  EXPECT_EQ(three_rungs().advice(1).value, "\"millrace\";mb=401");
  EXPECT_EQ(three_rungs().advice(policy::no_ceiling).value, "\"millrace\";mb=3000");
}

TEST(Ceiling, CutsOnlyTheVariantsAboveItFromAPlaylist) {
  EXPECT_EQ(three_rungs().cut(unsorted_master, 800'000), "#EXTM3U\n# A remark\n" + lowest_two);
  EXPECT_EQ(three_rungs().cut(unsorted_master, policy::no_ceiling), unsorted_master);
}

TEST(Ceiling, IsPacedBetweenItsRungAndTheNext) {
  EXPECT_GT(three_rungs().pace(800'000), 1'000'000 / 0.95);
  EXPECT_LT(three_rungs().pace(800'000), 3'000'000);
  EXPECT_FALSE(three_rungs().pace(2'000'000));
}

}  // namespace
}  // namespace millrace::gateway
