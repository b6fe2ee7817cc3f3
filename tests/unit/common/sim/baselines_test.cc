// The policies that ask for more chunks than they need, and servers that measure their own rates.
#include "worlds.h"

namespace millrace::sim {
namespace {

// The last holder is slow. A service that has begun runs to its end, so its chunk is wasted.
TEST(SpareChunks, TheFirstKWinAndTheRestAreCountedAsWasted) {
  for (const char* routing : {"one-extra", "all-holders"}) {
    World world = paper_world({2, 1}, 3);
    world.rules.buffer = Seconds(0);
    world.routing = must(policy::find_routing(routing));
    world.servers[0].throttle.shift = Seconds(5);
    const auto run = must(simulate(world));
    EXPECT_EQ(run.chunks, 9) << routing;
    EXPECT_EQ(run.viewings[0].startup, Seconds(1)) << routing;
    EXPECT_EQ(run.wasted_bytes, 2 * 500) << routing;  // The run ends before the third is sent.
  }
}

TEST(SpareChunks, OneExtraAsksOneMoreAndAllHoldersAsksEveryOne) {
  for (const auto& [routing, chunks] :
       {std::pair("one-extra", 3), {"all-holders", 6}, {"fixed", 2}}) {
    World world = paper_world({2, 4}, 1);
    world.routing = must(policy::find_routing(routing));
    EXPECT_EQ(must(simulate(world)).chunks, chunks) << routing;
  }
}

TEST(MeasuredRates, DoAsWellAsKnownRatesAfterAnIgnorantStart) {
  const std::string unequal = R"(
servers = { count = 12, rate = ["80kB/s", "160kB/s", "240kB/s"] }
catalog = { videos = 24, bitrate = "400kbit/s", length = "80s" }
load = { utilization = 0.7, viewers = 3000 }
events = [{ at = "30m", server = "origin-3", slow = 10 }]
)";
  const Summary known = summary_of(world_of(unequal));
  const Summary measured = summary_of(world_of(unequal, {"policy.measure_rates=true"}));
  EXPECT_NE(measured.mean_startup, known.mean_startup);
  EXPECT_NEAR(measured.mean_startup / known.mean_startup, 1, 0.05);
  EXPECT_NEAR(measured.stall_tail.value, known.stall_tail.value, 0.01);
}

}  // namespace
}  // namespace millrace::sim
