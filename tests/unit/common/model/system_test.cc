#include "millrace/common/model/system.h"

#include <cmath>

#include "millrace/tests/support/results.h"
#include "systems.h"

namespace millrace::model {
namespace {

using test::failure;
using testing::DoubleEq;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(System, UtilizationCountsAllThreePartsOfServiceAndNoCachedSegment) {
  const Server server{.shift = Seconds(0.1), .exponential = Seconds(0.2), .seconds_per_byte = 2e-4};
  System system = one_video(server, 1, even_segments(10), 0.1);
  EXPECT_THAT(utilizations(system), ElementsAre(DoubleNear(0.5, 1e-12)));
  system.videos[0].cached_segments = 4;
  EXPECT_THAT(utilizations(system), ElementsAre(DoubleNear(0.3, 1e-12)));
  system.servers[0].streams = 5;
  EXPECT_THAT(utilizations(system), ElementsAre(DoubleNear(0.3, 1e-12)));
}

TEST(System, ProportionalAccessLoadsUnequalServersAlike) {
  System system = one_video({.shift = Seconds(1)}, 3, even_segments(1), 0.1);
  system.servers[2].shift = Seconds(2);
  Video& video = system.videos[0];
  video.needed = 2;
  video.access = proportional_access(system.servers, video, {0, 1, 2});
  EXPECT_THAT(utilizations(system), testing::Each(DoubleNear(0.08, 1e-12)));
}

TEST(System, ProportionalAccessAlwaysReadsAnUnthrottledServer) {
  System system = one_video({.shift = Seconds(1)}, 3, even_segments(1), 0.1);
  system.servers[0] = {};
  system.videos[0].needed = 2;
  EXPECT_THAT(proportional_access(system.servers, system.videos[0], {0, 1, 2}).probabilities,
              ElementsAre(DoubleEq(1), DoubleEq(0.5), DoubleEq(0.5)));
}

TEST(System, ValidationNamesTheVideoOrServerAndWhatIsWrong) {
  const auto complaint = [](auto spoil) {
    System system = equal_videos(0.3, 2);
    spoil(system);
    return failure(validate(system));
  };
  EXPECT_TRUE(validate(equal_videos(0.3, 2)));
  EXPECT_THAT(complaint([](System& s) { s.videos[3].access.probabilities[0] = 0; }),
              HasSubstr("video 3: each holder needs an access probability"));
  EXPECT_THAT(complaint([](System& s) { s.videos[0].access.holders[0] = 1; }),
              HasSubstr("different ones of the 12 servers"));
  EXPECT_THAT(complaint([](System& s) { s.videos[0].access.holders[0] = 12; }),
              HasSubstr("different ones of the 12 servers"));
  EXPECT_THAT(complaint([](System& s) { s.videos[0].needed = 11; }), HasSubstr("11 of 10 holders"));
  EXPECT_THAT(complaint([](System& s) { s.videos[0].arrival_rate = std::nan(""); }),
              HasSubstr("arrival rate"));
  EXPECT_THAT(complaint([](System& s) { s.videos[0].segments[1].due = forever; }),
              HasSubstr("sizes and times"));
  EXPECT_THAT(complaint([](System& s) { s.videos[0].segments.resize(max_segments + 1); }),
              HasSubstr("the limit is 50000"));
  EXPECT_THAT(complaint([](System& s) { s.servers.resize(max_servers + 1); }),
              HasSubstr("10001 servers"));
  EXPECT_THAT(complaint([](System& s) { s.servers[5].streams = 0; }), HasSubstr("server 5"));
  EXPECT_THAT(complaint([](System& s) { s.startup_delay = Seconds(-1); }), HasSubstr("start-up"));
}

}  // namespace
}  // namespace millrace::model
