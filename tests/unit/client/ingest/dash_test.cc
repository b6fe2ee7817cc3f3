#include <fmt/format.h>

#include <random>

#include "fixture.h"
#include "millrace/client/ingest/dash_manifest.h"
#include "millrace/client/ingest/dash_values.h"
#include "millrace/client/ingest/ffmpeg.h"
#include "millrace/tests/support/media.h"

namespace millrace::ingest {
namespace {

std::string period_of(const std::string& segments, const std::string& attributes = "") {
  return fmt::format(R"(<Period {}><AdaptationSet mimeType="video/mp4"><Representation id="v"
      bandwidth="9">{}</Representation></AdaptationSet></Period>)",
                     attributes, segments);
}

std::string mpd_of(const std::string& periods,
                   const std::string& attributes = R"(mediaPresentationDuration="PT5S")") {
  return fmt::format("<MPD {}>{}</MPD>", attributes, periods);
}

// Each as "URI SECONDS".
std::vector<std::string> segments_in(const std::string& manifest) {
  std::vector<std::string> listed;
  const DashManifest parsed = must(parse_dash_manifest(manifest));
  for (const auto& period : parsed.periods) {
    for (const DashSegment& segment : period.at(0).segments) {
      listed.push_back(fmt::format("{} {:g}", segment.uri, segment.duration.count()));
    }
  }
  return listed;
}

TEST(DashManifest, TemplatesAndBaseUrlsAreInherited) {
  EXPECT_THAT(segments_in(mpd_of(R"(<BaseURL>a/</BaseURL><Period>
      <SegmentTemplate timescale="10" duration="20" initialization="$RepresentationID$$$.mp4"/>
      <AdaptationSet><BaseURL>b/ignored</BaseURL><SegmentTemplate media="$Bandwidth$-$Number%03d$"/>
      <Representation id="v" bandwidth="9"><SegmentTemplate startNumber="0"/></Representation>
      </AdaptationSet></Period>)")),
              ElementsAre("a/b/v$.mp4 0", "a/b/9-000 2", "a/b/9-001 2", "a/b/9-002 1"));
}

TEST(DashManifest, AnOpenRepeatRunsToTheNextEntryOrThePeriodsEnd) {
  EXPECT_THAT(
      segments_in(mpd_of(period_of(R"(<SegmentTemplate media="$Time$" presentationTimeOffset="10">
      <SegmentTimeline><S t="10" d="1" r="-1"/><S t="12" d="2" r="-1"/></SegmentTimeline></SegmentTemplate>)"))),
      ElementsAre("10 1", "11 1", "12 2", "14 2"));
}

TEST(DashManifest, RandomTimelinesAndDurationsAreReadAsTheyWereWritten) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    std::string timeline;
    std::vector<std::string> expected;
    std::uint64_t time = 0;
    for (auto entries = 1 + random() % 5; entries > 0; --entries) {
      const std::string start =
          random() % 2 == 0 ? "" : fmt::format("t='{}'", time += random() >> 20);
      const auto ticks = 1 + random() % 9000;
      const auto repeats = random() % 4;
      timeline += fmt::format("<S {} d='{}' r='{}'/>", start, ticks, repeats);
      for (std::size_t i = 0; i <= repeats; ++i, time += ticks) {
        expected.push_back(fmt::format("{}-{} {:g}", expected.size() + 1, time,
                                       static_cast<double>(ticks) / 1000));
      }
    }
    EXPECT_EQ(segments_in(mpd_of(period_of(
                  "<SegmentTemplate timescale='1000' media='$Number$-$Time$'><SegmentTimeline>" +
                  timeline + "</SegmentTimeline></SegmentTemplate>"))),
              expected);
    const auto seconds = random() % 1'000'000;
    EXPECT_EQ(
        must(parse_xml_duration(fmt::format("P0Y0M{}DT{}H{}M{}.5S", seconds / 86400,
                                            seconds / 3600 % 24, seconds / 60 % 60, seconds % 60)))
            .count(),
        static_cast<double>(seconds) + 0.5);
  }
}

TEST(DashManifest, WhatIsEndlessOrMalformedIsRefusedByName) {
  const auto timeline = [](const std::string& entries) {
    return "<SegmentTemplate media='a'><SegmentTimeline>" + entries +
           "</SegmentTimeline></SegmentTemplate>";
  };
  for (const auto& [segments, cause] : std::vector<std::pair<std::string, std::string>>{
           {timeline("<S d='1' r='99999999999'/>"), "limit of 250000 segments"},
           {timeline("<S d='0' r='-1'/>"), "has no duration"},
           {timeline("<S d='99999'/>"), "a segment lasts more than"},
           {timeline(""), "no segments"},
           {"<SegmentTemplate media='a' duration='1' timescale='0'/>", "timescale is 0"},
           {"<SegmentTemplate media='$Number%0999d$' duration='1'/>", "may use only"},
           {"<SegmentTemplate media='" + std::string(4000, 'a') +
                "' duration='1' timescale='9000'/>",
            "its URIs come to"},
           {"<SegmentList duration='1'><SegmentURL mediaRange='9-1'/></SegmentList>",
            "not a byte range"},
           {"<oops>", "XML is broken"}}) {
    EXPECT_THAT(failure(parse_dash_manifest(mpd_of(period_of(segments)))), HasSubstr(cause));
  }
  EXPECT_THAT(failure(parse_dash_manifest(
                  mpd_of(period_of("<SegmentTemplate media='a' duration='1'/>"), ""))),
              HasSubstr("does not say where its segments end"));
}

class PackagedDash : public IngestTest {
 protected:
  std::filesystem::path cut(const std::string& folder, const Words& options) {
    if (!std::filesystem::exists(at("a.mp4"))) test::make_clip(at("a.mp4"), 3);
    must(make_folder(at(folder)));
    Words words{"-i", at("a.mp4"), "-c", "copy", "-seg_duration", "1"};
    append(words, options);
    words.push_back(at(folder + "/show.mpd"));
    test::ffmpeg(words);
    return at(folder);
  }
};

TEST_F(PackagedDash, TemplatesTimelinesAndListsAreStoredUnchangedWithHlsOverThem) {
  for (int number = 0;
       const Words& options : std::vector<Words>{
           {}, {"-use_timeline", "0"}, {"-use_template", "0"}, {"-single_file", "1"}}) {
    const auto folder = cut(std::to_string(++number), options);
    const Package packaged = must(package(folder, {}));
    EXPECT_EQ(stored_text(packaged, "show.mpd"), contents_of(folder / "show.mpd"));
    EXPECT_EQ(stored_text(packaged, "index.mpd"), contents_of(folder / "show.mpd"));
    ASSERT_EQ(packaged.tracks.size(), 2);
    EXPECT_THAT(durations_of(packaged.tracks[0]), ElementsAre(1, 1, 1));
    EXPECT_EQ(packaged.tracks[1].kind, TrackKind::audio);
    EXPECT_TRUE(packaged.tracks[1].in_default_viewing);
    EXPECT_NEAR(length_of(packaged.tracks[1]), 3, 0.1);
  }
}

TEST_F(PackagedDash, ASingleFileIsCutByItsIndex) {
  const auto file = test::make_clip(
      at("a.mp4"), 3,
      {.audio_codec = "", .extra = {"-movflags", "dash+frag_keyframe+global_sidx+skip_trailer"}});
  const auto manifest =
      save("a.mpd", mpd_of(period_of("<BaseURL>a.mp4</BaseURL><SegmentBase/>", "duration='PT3S'")));
  const Package packaged = must(package(manifest, {}));
  EXPECT_THAT(durations_of(packaged.tracks.at(0)), ElementsAre(1, 1, 1));
  const std::string bytes = contents_of(file);
  for (const Segment& segment : packaged.tracks[0].segments) {
    EXPECT_THAT(bytes.substr(segment.offset + 4, 4), segment.initialization ? "ftyp" : "moof");
  }
  save("a.mp4", bytes.substr(0, bytes.rfind("moof") - 4));
  EXPECT_THAT(failure(package(manifest, {})), HasSubstr("is cut short"));
}

TEST_F(PackagedDash, PeriodsAreJoinedByDiscontinuitiesAndALiveManifestIsEnded) {
  save("v/a", "bytes");
  const std::string period =
      period_of("<SegmentList duration='2'><SegmentURL media='a'/></SegmentList>");
  const Package packaged = must(package(
      save("v/a.mpd", mpd_of(period + period, "type='dynamic' minimumUpdatePeriod='PT1S'")), {}));
  EXPECT_THAT(stored_text(packaged, "stream-1.m3u8"),
              HasSubstr("a\n#EXT-X-DISCONTINUITY\n#EXTINF:2"));
  EXPECT_THAT(stored_text(packaged, "a.mpd"),
              HasSubstr(R"(<MPD type="static" mediaPresentationDuration="PT4.000S">)"));
}

TEST_F(PackagedDash, NothingOutsideTheFolderIsStored) {
  save("outside", "private");
  const auto refusal = [&](const std::string& uri) {
    return refusal_of(save("v/a.mpd", mpd_of(period_of("<BaseURL>" + uri + "</BaseURL>"))));
  };
  EXPECT_THAT(refusal("../outside"), HasSubstr("outside the folder"));
  EXPECT_THAT(refusal("http://elsewhere.invalid/a"), HasSubstr("names another host"));
  EXPECT_THAT(refusal("absent"), HasSubstr("'absent' is missing"));
}

TEST_F(PackagedDash, AFolderWithHlsTooKeepsBothUnlessTheManifestIsBroken) {
  const auto folder = cut("both", {"-hls_playlist", "1"});
  const Package both = must(package(folder, {}));
  EXPECT_EQ(contents_of(entry_of(both)), contents_of(folder / "master.m3u8"));
  EXPECT_THAT(paths_of(both), Contains("show.mpd"));
  EXPECT_THAT(both.notices, IsEmpty());

  save("both/show.mpd", "<MPD");
  const Package hls = must(package(folder, {}));
  EXPECT_THAT(paths_of(hls), Not(Contains("show.mpd")));
  EXPECT_THAT(hls.notices, Contains(HasSubstr("the DASH version is not stored")));
}

}  // namespace
}  // namespace millrace::ingest
