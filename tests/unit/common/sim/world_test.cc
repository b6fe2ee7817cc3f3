#include "millrace/common/base/stripes.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

using testing::ElementsAre;

TEST(Stripes, AreAsFewAndAsEqualAsCanBe) {
  EXPECT_THAT(stripe_sizes(0, {4, 6}), ElementsAre(0));
  EXPECT_THAT(stripe_sizes(4 * mib, {4, 6}), ElementsAre(4 * mib));
  EXPECT_THAT(stripe_sizes(4 * mib + 1, {4, 6}), ElementsAre(2 * mib + 1, 2 * mib));
}

TEST(World, ServersRepeatTheirListOfRates) {
  const World world = world_of(measured_servers, {"servers.rate=[1kB/s, 2kB/s]"});
  EXPECT_EQ(world.servers[6].name, "origin-7");
  EXPECT_EQ(world.servers[6].throttle, world.servers[0].throttle);
  EXPECT_DOUBLE_EQ(world.servers[1].throttle.work(1000).count(), 0.01 + 1 / 24.0552 + 0.5);
}

TEST(World, ALargeSegmentIsSeveralStripesAndTheLastIsShorter) {
  const Video video =
      world_of(measured_servers, {"catalog.bitrate=16Mbit/s", "catalog.length=5s"}).videos[0];
  EXPECT_THAT(video.stripe_bytes, ElementsAre(4'000'000, 4'000'000, 2'000'000));
  EXPECT_THAT(video.stripe_offsets, ElementsAre(Seconds(0), Seconds(0), Seconds(4)));
}

TEST(World, ParetoLengthsHaveTheirMeanAndTheirLimits) {
  const World world = world_of(streaming_servers, {"catalog.videos=10000"});
  EXPECT_NEAR(mean_length(world).count(), 600 - 300.0 * 300 / 7200 + 2, 15);
  for (const Video& video : world.videos) {
    ASSERT_THAT(video.length, AllOf(testing::Ge(Seconds(300)), testing::Le(Seconds(7200))));
  }
}

TEST(World, UtilizationSetsTheArrivalRate) {
  const World world = world_of(measured_servers,
                               {"servers.chunk_rate=10", "servers.shift=0", "load.viewers=20000"});
  EXPECT_DOUBLE_EQ(world.arrival_rate, 0.3 * 120 / (150 * 4));
  EXPECT_DOUBLE_EQ(utilization(world).value(), 0.3);
  EXPECT_NEAR(20'000 / world.viewers.back().arrival.count(), 0.06, 0.002);
  EXPECT_EQ(world.warm_up, 1000);
}

TEST(World, PopularityFollowsZipf) {
  const World world =
      world_of(measured_servers, {"catalog.videos=2", "catalog.zipf=2", "load.viewers=10000"});
  EXPECT_NEAR(static_cast<double>(std::ranges::count(world.viewers, 0, &Viewer::video)), 8000, 150);
}

TEST(World, CachesTheMostPopularVideosAndEveryPrefix) {
  const World world =
      world_of(measured_servers, {"catalog.cached_videos=1", "catalog.cached_prefix=8s"});
  EXPECT_EQ(world.videos[0].cached_stripes, 150);
  EXPECT_EQ(world.videos[1].cached_stripes, 2);
}

TEST(World, TakesItsServersAndVideosFromTheCaller) {
  const World given = paper_world({2, 1}, 5);
  const Scenario scenario = must(Files().read(measured_servers, {"catalog.stored=true"}));
  EXPECT_DOUBLE_EQ(must(populate(scenario, given.servers, given.videos)).arrival_rate,
                   0.3 * 3 / 10);
  EXPECT_THAT(failure(populate(scenario, given.servers, {})), HasSubstr("no videos"));
}

TEST(World, RefusesWhatCannotBeBuilt) {
  const auto refusal = [](const std::vector<std::string>& changes) {
    return failure(resolve(must(Files().read(measured_servers, changes))));
  };
  EXPECT_THAT(refusal({"servers.count=6"}), HasSubstr("4+6 needs 10 servers"));
  EXPECT_THAT(refusal({"servers={count=12}"}), HasSubstr("set load.arrivals"));
  EXPECT_THAT(refusal({"catalog.stored=true"}), HasSubstr("millrace load"));
  EXPECT_THAT(refusal({"catalog.length=300d"}), HasSubstr("stripes a video"));
  EXPECT_THAT(refusal({"catalog.videos=100000", "servers.count=10000"}), HasSubstr("times"));
  EXPECT_THAT(refusal({"catalog.bitrate=1TB/s"}), HasSubstr("too large"));
  EXPECT_THAT(refusal({"events=[{at=1s, server=13, kill=true}]"}),
              HasSubstr("no server 'origin-13'"));
}

}  // namespace
}  // namespace millrace::sim
