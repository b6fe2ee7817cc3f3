#include "millrace/client/hls/playlist.h"

#include <algorithm>
#include <map>
#include <random>

#include "millrace/client/hls/uri.h"
#include "millrace/common/base/files.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/sample_data.h"

namespace millrace::hls {
namespace {

using test::failure;
using test::must;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(PlaylistParser, NamesTheLineAndTheFault) {
  const std::map<std::string, std::string> faults{
      {"#EXTINF:soon,\na.ts", "line 2: 'soon' is not a duration"},
      {"#EXTINF:-1,\na.ts", "'-1' is not a duration"},
      {"#EXTINF:nan,\na.ts", "'nan' is not a duration"},
      {"\na.ts", "line 3: 'a.ts' has no #EXTINF"},
      {"#EXTINF:1,\n#EXTINF:1,\na.ts", "line 3: the entry before this one has no URI"},
      {"#EXTINF:1,", "cut short"},
      {"#EXT-X-ENDLIST", "neither variants nor segments"},
      {"#EXTINF:1,\na.ts\n#EXT-X-STREAM-INF:BANDWIDTH=1\nb.m3u8", "both variants and segments"},
      {"#EXT-X-BYTERANGE:0@0", "not a byte range"},
      {"#EXT-X-BYTERANGE:1@18446744073709551615", "not a byte range"},
      {"#EXT-X-MAP:URI=\"a", "closing quote"},
      {"#EXT-X-MAP:BYTERANGE=\"1@0\"", "has no URI"},
      {R"(#EXT-X-KEY:METHOD=AES-128,URI="a",URI="b")", "given twice"},
      {"#EXT-X-MEDIA:TYPE=SMELL", "TYPE is 'SMELL'"},
      {R"(#EXT-X-DEFINE:NAME="a",VALUE="b")", "not supported"}};
  for (const auto& [body, fault] : faults) {
    EXPECT_THAT(failure(parse_playlist("#EXTM3U\n" + body)), HasSubstr(fault));
  }
  EXPECT_THAT(failure(parse_playlist("a.ts\n")), HasSubstr("not an HLS playlist"));
}

TEST(PlaylistParser, LeavesOutGaps) {
  const Playlist playlist =
      must(parse_playlist("#EXTM3U\n#EXT-X-GAP\n#EXTINF:1,\nlost.ts\n#EXTINF:2,\nb.ts\n"));
  ASSERT_EQ(playlist.segments.size(), 1);
  EXPECT_EQ(playlist.segments[0].reference.uri, "b.ts");
}

TEST(PlaylistParser, ReferencesPointIntoTheTextHoweverItIsDamaged) {
  const std::string good =
      "#EXTM3U\r\n#EXT-X-KEY:METHOD=AES-128, URI=\"k\"\n#EXT-X-MAP:URI=\"i\",BYTERANGE=\"7@0\"\n"
      "#EXTINF:1.5,a\n#EXT-X-BYTERANGE:5@7\n a.mp4\n#EXTINF:2\n#EXT-X-BYTERANGE:5\na.mp4\n";
  std::mt19937 random(1);
  int accepted = 0;
  for (int round = 0; round < 5'000; ++round) {
    std::string text = good;
    for (int edit = 0; edit < 2; ++edit)
      text[random() % text.size()] = good[random() % good.size()];
    const auto playlist = parse_playlist(text);
    if (!playlist) continue;
    ++accepted;
    for (const ListedSegment& segment : playlist->segments) {
      const Reference& reference = segment.reference;
      ASSERT_EQ(playlist->text.substr(reference.position, reference.uri.size()), reference.uri);
    }
  }
  EXPECT_GT(accepted, 100);
}

TEST(PlaylistUri, ResolvesAsAPlayerDoes) {
  EXPECT_EQ(must(resolve_uri("v/a.m3u8", "b%20c.ts?from=../../x#t")), "v/b c.ts");
  EXPECT_EQ(must(resolve_uri("v/a.m3u8", "../w/./b.ts")), "w/b.ts");
  EXPECT_EQ(must(resolve_uri("a.m3u8", "100%.ts")), "100%.ts");
  EXPECT_EQ(uri_for("v/a.m3u8", "w/é #1.ts"), "../w/%C3%A9%20%231.ts");
}

// The examples of RFC 3986, section 5.4, without their fragments.
TEST(PlaylistUri, ResolvesAgainstAUrl) {
  const std::map<std::string, std::string> urls{{"g:h", "g:h"},
                                                {"g", "http://a/b/c/g"},
                                                {"g/", "http://a/b/c/g/"},
                                                {"/g", "http://a/g"},
                                                {"//g", "http://g"},
                                                {"?y", "http://a/b/c/d;p?y"},
                                                {"g?y#s", "http://a/b/c/g?y"},
                                                {".", "http://a/b/c/"},
                                                {"..", "http://a/b/"},
                                                {"../../../g", "http://a/g"},
                                                {"g/../h", "http://a/b/c/h"},
                                                {"g?y/../x", "http://a/b/c/g?y/../x"}};
  for (const auto& [uri, url] : urls) EXPECT_EQ(resolve_url("http://a/b/c/d;p?q", uri), url);
  EXPECT_EQ(resolve_url("http://a?x=/y", "g"), "http://a/g");
}

TEST(PlaylistUri, StaysInsideTheFolder) {
  const std::map<std::string, std::string> faults{{"../../a.ts", "outside the folder"},
                                                  {"%2e%2e/%2E%2E%2fa.ts", "outside the folder"},
                                                  {"..\\..\\a.ts", "outside the folder"},
                                                  {"/a.ts", "absolute path"},
                                                  {"file:///a.ts", "absolute path"},
                                                  {"C:\\a.ts", "absolute path"},
                                                  {"HTTPS://host.invalid/a.ts", "another host"},
                                                  {"//host.invalid/a.ts", "another host"},
                                                  {"a%00.ts", "not printable"},
                                                  {"..", "names no file"},
                                                  {std::string(5000, 'a'), "longer than the limit"},
                                                  {"1/2/3/4/5/6/7/8/9/a/b/c/d/e/f/g/h", "deeper"}};
  for (const auto& [uri, fault] : faults) {
    EXPECT_THAT(failure(resolve_uri("v/a.m3u8", uri)), HasSubstr(fault));
  }
}

class SamplePlaylists : public test::WithSampleData {
 protected:
  static Result<Playlist> read(const std::string& name) {
    return parse_playlist(must(read_file(sample("hls/playlists/" + name + ".m3u8"), mib)));
  }

  static std::vector<std::uint64_t> offsets_in(const std::string& name) {
    std::vector<std::uint64_t> offsets;
    for (const ListedSegment& segment : must(read(name)).segments) {
      offsets.push_back(segment.range.value().offset);
    }
    return offsets;
  }
};

TEST_F(SamplePlaylists, MediaPlaylistsHaveTheirKnownFacts) {
  struct Facts {
    std::string name;
    int segments;
    double total, longest, target;
    int maps, ranges, keys;
    bool ended;
  };
  const std::vector<Facts> known{
      {"videojs_media", 4, 40, 10, 10, 0, 0, 0, true},
      {"videojs_iFramesOnly", 6, 12.012, 2.002, 3, 0, 0, 0, true},
      {"videojs_fmp4", 2, 12.012, 6.006, 6, 1, 2, 0, true},
      {"videojs_playlist", 17, 161.4167, 10, 10, 0, 17, 0, true},
      {"videojs_encrypted", 6, 75.166, 15, 15, 0, 0, 3, false},  // The fourth KEY is NONE.
      {"videojs_discontinuity", 9, 106, 19, 19, 0, 0, 0, true},
      {"videojs_absoluteUris", 4, 40, 10, 10, 0, 0, 0, true},
      {"videojs_missingEndlist", 2, 20, 10, 10, 0, 0, 0, false},
      {"grafov_media-playlist-with-byterange", 3, 30, 10, 10, 0, 3, 0, false},
      {"grafov_media-playlist-with-program-date-time", 4, 56.232, 14.668, 15, 0, 0, 0, true},
      {"grafov_wowza-vod-chunklist", 522, 6259.2, 12, 12, 0, 0, 0, true},
      {"globo_relative-playlist", 6, 31320, 5220, 5220, 0, 0, 2, true},  // One SESSION-KEY.
      {"globo_title-comma", 1, 5220, 5220, 0, 0, 0, 0, true},
      {"shakaplayer_media", 4, 20, 5, 5, 0, 0, 0, true},
      {"shakaplayer_video-av01-dav1-db1p-1", 24, 46.68, 2, 2, 1, 24, 0, true},
      {"shakapackager_single-file", 3, 2.736, 1.001, 2, 1, 3, 0, true}};
  for (const Facts& facts : known) {
    SCOPED_TRACE(facts.name);
    Playlist playlist = must(read(facts.name));
    EXPECT_EQ(std::erase_if(playlist.segments, [](auto& one) { return one.initialization; }),
              facts.maps);
    Seconds total{0};
    Seconds longest{0};
    int ranges = 0;
    for (const ListedSegment& segment : playlist.segments) {
      total += segment.duration;
      longest = std::max(longest, segment.duration);
      ranges += segment.range ? 1 : 0;
    }
    EXPECT_EQ(playlist.segments.size(), facts.segments);
    EXPECT_NEAR(total.count(), facts.total, 1e-6);
    EXPECT_DOUBLE_EQ(longest.count(), facts.longest);
    EXPECT_EQ(playlist.target_duration.value_or(Seconds(0)).count(), facts.target);
    EXPECT_EQ(ranges, facts.ranges);
    EXPECT_EQ(playlist.attachments.size(), facts.keys);
    EXPECT_EQ(playlist.ended, facts.ended);
  }
}

TEST_F(SamplePlaylists, MasterPlaylistsHaveTheirKnownFacts) {
  // Variants; audio, subtitle and caption alternatives; I-frame playlists.
  const std::map<std::string, std::vector<std::ptrdiff_t>> known{
      {"videojs_master-fmp4", {24, 3, 1, 1, 6}},
      {"videojs_alternateAudio", {2, 3, 0, 0, 0}},
      {"videojs_iFramePlaylist", {9, 0, 0, 0, 9}},
      {"videojs_brightcove", {4, 0, 0, 0, 0}},
      {"grafov_master-with-closed-captions-eq-none", {3, 4, 1, 0, 0}}};
  for (const auto& [name, counts] : known) {
    const Playlist playlist = must(read(name));
    const auto count = [&](AlternativeType type) {
      return std::ranges::count(playlist.alternatives, type, &Alternative::type);
    };
    EXPECT_THAT(counts,
                ElementsAre(std::ssize(playlist.variants), count(AlternativeType::audio),
                            count(AlternativeType::subtitles),
                            count(AlternativeType::closed_captions), std::ssize(playlist.previews)))
        << name;
  }
}

TEST_F(SamplePlaylists, ARangeWithoutAnOffsetFollowsTheOneBefore) {
  EXPECT_EQ(offsets_in("grafov_media-playlist-with-byterange").back(), 834433);
  EXPECT_THAT(offsets_in("shakapackager_single-file"), ElementsAre(0, 1206, 100519, 222859));
  EXPECT_EQ(must(read("videojs_fmp4")).segments.at(0).range, (ByteRange{0, 720}));
  EXPECT_THAT(failure(read("videojs_byteRange")), HasSubstr("has no offset"));
}

TEST_F(SamplePlaylists, UrisThatLeaveTheFolderAreRefused) {
  for (const ListedSegment& segment : must(read("videojs_absoluteUris")).segments) {
    EXPECT_THAT(failure(resolve_uri("a.m3u8", segment.reference.uri)), HasSubstr("another host"));
  }
  for (const ListedSegment& segment : must(read("globo_relative-playlist")).segments) {
    const std::string& uri = segment.reference.uri;
    EXPECT_EQ(!resolve_uri("a.m3u8", uri), uri.starts_with('/') || uri.starts_with("..")) << uri;
  }
}

}  // namespace
}  // namespace millrace::hls
