// The manifests are read back by the parser that `put` uses.
#include "millrace/client/dash/manifest.h"

#include <fmt/format.h>

#include <random>

#include "millrace/client/dash/split_name.h"
#include "millrace/client/hls/uri.h"
#include "millrace/client/ingest/dash_manifest.h"
#include "millrace/tests/support/results.h"
#include "mp4_parts.h"

namespace millrace::dash {
namespace {

using test::failure;
using test::must;
using ::testing::HasSubstr;
using ::testing::Not;

// Headers are called video.mp4, sound.mp4 or both.mp4. All segments begin at 10 s.
class MadeUpFiles : public Files {
 public:
  [[nodiscard]] std::size_t number(std::string_view location) const override {
    return location.size();
  }
  [[nodiscard]] std::uint64_t size(std::string_view /*location*/) const override { return 1000; }
  [[nodiscard]] std::string_view start_of(const hls::Resource& resource) const override {
    const auto header = headers_.find(resource.location);
    return header == headers_.end() ? segment_ : header->second;
  }

 private:
  std::map<std::string, std::string> headers_{{"video.mp4", header_with({"vide"})},
                                              {"sound.mp4", header_with({"soun"})},
                                              {"both.mp4", header_with({"vide", "soun"})}};
  std::string segment_ = fragment_with({{1, 10'000, {"picture"}}, {2, 10'500, {"sound"}}});
};

// The first playlist is the entry.
Result<std::string> manifest_for(const std::vector<std::string>& playlists) {
  auto presentation = must(hls::read_presentation("index.m3u8", "#EXTM3U\n" + playlists[0]));
  for (std::size_t i = 1; i < playlists.size(); ++i) {
    must(hls::read_track(presentation.tracks.at(i - 1), "#EXTM3U\n" + playlists[i]));
  }
  const auto periods = periods_of(presentation);
  return periods ? manifest_text(presentation, *periods, MadeUpFiles()) : periods.error();
}

std::string one_segment(std::string_view header) {
  return fmt::format("#EXT-X-MAP:URI=\"{}\"\n#EXTINF:4,\n0.m4s\n", header);
}

TEST(DashManifest, ListsThePlaylistsSegmentsWhateverTheirNames) {
  const std::vector<std::string> patterns{"s{}.m4s", "{:03}.m4s", "a b/$1&<{}.mp4", "7/{}",
                                          "{}%.m4s", "{}-x.m4s",  "one.mp4",        "{}0.m4s"};
  for (unsigned seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    std::mt19937 random(seed);
    const std::string& pattern = patterns[seed % patterns.size()];
    std::string playlist = "#EXT-X-MAP:URI=\"video.mp4\"\n";
    for (auto number = random() % 12, end = number + 1 + random() % 20; number < end; ++number) {
      if (random() % 9 == 0) playlist += "#EXT-X-DISCONTINUITY\n";
      playlist += fmt::format("#EXTINF:{},\n", random() % 3 == 0 ? 1.0004 : 4);
      if (pattern == "one.mp4") playlist += fmt::format("#EXT-X-BYTERANGE:9@{}\n", 9 * number);
      playlist += hls::uri_for("a", fmt::format(fmt::runtime(pattern), number)) + "\n";
    }
    const hls::Track track = must(hls::read_presentation("a", "#EXTM3U\n" + playlist)).tracks[0];

    auto expected = track.segments.begin();
    Seconds time{0};
    for (const auto& period :
         must(ingest::parse_dash_manifest(must(manifest_for({playlist})))).periods) {
      ASSERT_EQ(period.size(), 1);
      EXPECT_EQ(period[0].segments.at(0).uri, "video.mp4");
      for (const ingest::DashSegment& segment : std::span(period[0].segments).subspan(1)) {
        ASSERT_NE(expected, track.segments.end());
        EXPECT_EQ(must(hls::resolve_uri("a", segment.uri)), expected->resource.location);
        EXPECT_EQ(segment.range, expected->resource.range);
        EXPECT_NEAR(time.count(), expected->start.count(), 0.003);
        time += segment.duration;
        ++expected;
      }
    }
    EXPECT_EQ(expected, track.segments.end());
  }
}

TEST(DashManifest, ALadderIsOneAdaptationSetAndEachLanguageAnother) {
  const std::string text =
      must(manifest_for({R"(#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="<b>&",LANGUAGE="en",URI="en"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="Deutsch",LANGUAGE="de",DEFAULT=YES,URI="deu"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="French",LANGUAGE="fr",URI="text"
#EXT-X-STREAM-INF:BANDWIDTH=1,CODECS="avc1,mp4a.40.5",RESOLUTION=2x4,AUDIO="a",SUBTITLES="s"
small
#EXT-X-STREAM-INF:BANDWIDTH=2,RESOLUTION=4x8,AUDIO="a",SUBTITLES="s"
larger)",
                         one_segment("sound.mp4"), one_segment("sound.mp4"), "#EXTINF:4,\nfr.vtt",
                         one_segment("video.mp4"), one_segment("video.mp4")}));
  std::vector<std::string> found;
  const ingest::DashManifest manifest = must(ingest::parse_dash_manifest(text));
  for (const ingest::Representation& listed : manifest.periods.at(0)) {
    found.push_back(fmt::format("{} {} {} {}", listed.facts.codecs.substr(0, 9),
                                listed.facts.height, listed.facts.title,
                                listed.segments.back().uri));
  }
  EXPECT_THAT(found, testing::ElementsAre("avc1.0000 4  0.m4s", "avc1.0000 8  0.m4s",
                                          "mp4a.40.5 0 Deutsch 0.m4s", "mp4a.40.5 0 <b>& 0.m4s",
                                          " 0 French fr.vtt"));
  EXPECT_THAT(text, HasSubstr(R"(<AdaptationSet id="3" contentType="text")"));
  EXPECT_THAT(text, HasSubstr(R"(bandwidth="2000")"));
}

TEST(DashManifest, TracksThatShareSegmentsGetNamesOfTheirOwnAndOneClock) {
  const std::string text = must(manifest_for({one_segment("both.mp4")}));
  const ingest::DashManifest manifest = must(ingest::parse_dash_manifest(text));
  ASSERT_EQ(manifest.periods.at(0).size(), 2);
  for (std::uint32_t id = 1; const ingest::Representation& listed : manifest.periods[0]) {
    EXPECT_EQ(parse_split_name(listed.segments.at(0).uri), (SplitName{10, id, 0, true}));
    EXPECT_EQ(parse_split_name(listed.segments.at(1).uri), (SplitName{10, id++, 0, false}));
  }
  EXPECT_THAT(text, AllOf(HasSubstr(R"(presentationTimeOffset="10000")"), Not(HasSubstr("10500"))));
  for (const char* name : {"dash-1-2-03.m4s", "dash-1-2-.m4s", "dash-1-2-3.ts", "dash-1-2"}) {
    EXPECT_FALSE(parse_split_name(name)) << name;
  }
}

TEST(DashManifest, SaysWhyAVideoCannotBeDash) {
  EXPECT_THAT(failure(manifest_for({"#EXTINF:4,\na.ts"})), HasSubstr("MPEG-TS"));
  EXPECT_THAT(failure(manifest_for({one_segment("tables.ts")})),
              HasSubstr("not the header of fMP4"));
  EXPECT_THAT(
      failure(manifest_for({"#EXT-X-KEY:METHOD=AES-128,URI=\"k\"\n" + one_segment("video.mp4")})),
      HasSubstr("encrypted"));
  std::string many;
  for (int i = 0; i < 1001; ++i) many += "#EXT-X-DISCONTINUITY\n" + one_segment("video.mp4");
  EXPECT_THAT(failure(manifest_for({many})), HasSubstr("limit of 1000"));
  EXPECT_THAT(
      failure(manifest_for({"#EXT-X-STREAM-INF:BANDWIDTH=1\na\n#EXT-X-STREAM-INF:BANDWIDTH=2\nb",
                            one_segment("video.mp4"), many})),
      HasSubstr("differ in their discontinuities"));
}

}  // namespace
}  // namespace millrace::dash
