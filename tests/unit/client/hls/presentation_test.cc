#include "millrace/client/hls/presentation.h"

#include "millrace/tests/support/results.h"

namespace millrace::hls {
namespace {

using test::failure;
using test::must;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr std::string_view shuffled_master = R"(#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="aac",NAME="English",LANGUAGE="en",URI="en.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="aac",NAME="Deutsch",LANGUAGE="de",DEFAULT=YES,URI="de.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="ac3",NAME="Surround",URI="ac3.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="text",NAME="English",URI="../text.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=900,AVERAGE-BANDWIDTH=800,RESOLUTION=1280x720,AUDIO="aac"
high/media.m3u8?key=1
#EXT-X-STREAM-INF:BANDWIDTH=300,CODECS="avc1.42,mp4a.40.2",AUDIO="aac",SUBTITLES="text"
low%20rate.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=1200,RESOLUTION=1280x720,AUDIO="ac3"
high/media.m3u8?key=1
#EXT-X-STREAM-INF:BANDWIDTH=64,CODECS="mp4a.40.2"
en.m3u8
)";

std::vector<std::string> locations(const Presentation& presentation,
                                   const std::vector<std::size_t>& tracks) {
  std::vector<std::string> found;
  found.reserve(tracks.size());
  for (const std::size_t track : tracks) found.push_back(presentation.tracks.at(track).location);
  return found;
}

TEST(Presentation, HasEachPictureOnceInRisingBitRateWithItsSoundAndSubtitles) {
  const Presentation read = must(read_presentation("v/index.m3u8", shuffled_master));
  ASSERT_EQ(read.renditions.size(), 2);
  const Rendition& low = read.renditions[0];
  const Rendition& high = read.renditions[1];
  EXPECT_EQ(low.codecs, "avc1.42,mp4a.40.2");
  EXPECT_THAT(locations(read, low.played), ElementsAre("v/low rate.m3u8", "v/de.m3u8"));
  EXPECT_THAT(locations(read, low.alternatives),
              ElementsAre("v/en.m3u8", "v/de.m3u8", "text.m3u8"));
  EXPECT_EQ(std::tie(high.peak_bit_rate, high.average_bit_rate, high.width, high.height),
            std::tuple(900, 800, 1280, 720));
  EXPECT_THAT(locations(read, high.played), ElementsAre("v/high/media.m3u8", "v/de.m3u8"));
  EXPECT_THAT(locations(read, high.alternatives),
              ElementsAre("v/en.m3u8", "v/de.m3u8", "v/ac3.m3u8"));
}

TEST(Presentation, OnAServerItsLocationsAreUrls) {
  const Presentation read = must(read_presentation("http://a/v/index.m3u8?x", shuffled_master));
  EXPECT_THAT(locations(read, read.renditions.at(1).played),
              ElementsAre("http://a/v/high/media.m3u8?key=1", "http://a/v/de.m3u8"));
}

TEST(Presentation, AMediaPlaylistIsOneRenditionWhoseRatesCanBeMeasured) {
  Presentation read = must(read_presentation("index.m3u8", R"(#EXTM3U
#EXT-X-MAP:URI="a.mp4",BYTERANGE="10@0"
#EXTINF:4,
#EXT-X-BYTERANGE:100@10
a.mp4
#EXT-X-GAP
#EXTINF:1,
lost.mp4
#EXT-X-DISCONTINUITY
#EXT-X-MAP:URI="b.mp4"
#EXTINF:4,
#EXT-X-BYTERANGE:300@110
a.mp4
)"));
  const Track& track = read.tracks.at(0);
  ASSERT_EQ(track.segments.size(), 2);
  const Segment& last = track.segments[1];
  EXPECT_EQ(last.resource.range, (ByteRange{110, 300}));
  EXPECT_EQ(last.start, Seconds(5));
  EXPECT_TRUE(last.discontinuity);
  EXPECT_EQ(track.initializations.at(last.initialization.value()).location, "b.mp4");
  EXPECT_FALSE(track.ended);

  measure_missing_bit_rates(read);
  EXPECT_EQ(read.renditions.at(0).peak_bit_rate, 600);
  EXPECT_EQ(read.renditions.at(0).average_bit_rate, 400);
}

TEST(Presentation, ATrackRefusesWhatIsNoMediaPlaylist) {
  Track track{.location = "a.m3u8"};
  EXPECT_THAT(failure(read_track(track, shuffled_master)),
              HasSubstr("'a.m3u8': it lists no media segment"));
  EXPECT_THAT(failure(read_track(track, "#EXTM3U\n#EXTINF:1,\n../b.ts")),
              HasSubstr("line 3: '../b.ts' points outside"));
}

}  // namespace
}  // namespace millrace::hls
