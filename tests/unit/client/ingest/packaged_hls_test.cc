#include <sys/stat.h>

#include "fixture.h"
#include "millrace/client/ingest/bounds.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/sample_data.h"

namespace millrace::ingest {
namespace {

class PackagedHls : public IngestTest {
 protected:
  static std::string listing(const std::string& uri, const std::string& tags = "") {
    return "#EXTM3U\n#EXT-X-TARGETDURATION:2\n" + tags + "#EXTINF:2,\n" + uri +
           "\n#EXT-X-ENDLIST\n";
  }

  static std::string master_of(const std::string& uri) {
    return "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n" + uri + "\n";
  }

  void SetUp() override { save("v/a.ts", "0123456789"); }
};

TEST_F(PackagedHls, FfmpegsOwnOutputIsStoredUnchanged) {
  for (const std::string type : {"mpegts", "fmp4"}) {
    for (const std::string flags : {"0", "single_file"}) {
      must(make_folder(at(type + flags)));
      const auto playlist = test::make_clip(
          at(type + flags + "/out.m3u8"), 3,
          {.extra = {"-hls_time", "1", "-hls_segment_type", type, "-hls_flags", flags}});
      const Package packaged = must(package(playlist.parent_path(), {}));
      EXPECT_EQ(packaged.files[0].path, "index.m3u8");
      EXPECT_EQ(packaged.files[0].source, std::filesystem::canonical(playlist));
      EXPECT_THAT(durations_of(packaged.tracks.at(0)), ElementsAre(1, 1, 1));
      const Segment& last = packaged.tracks[0].segments.back();
      EXPECT_EQ(last.offset + last.size, packaged.files[last.file].size);
      EXPECT_EQ(last.offset > 0, flags == "single_file");
    }
  }
}

TEST_F(PackagedHls, TheDefaultViewingIsTheFirstVariantWithItsDefaultRenditions) {
  for (const std::string name : {"hi", "lo", "en", "fr", "other", "words"}) {
    save("v/" + name + "/p.m3u8", listing("../a.ts"));
  }
  save("v/frames.m3u8", listing("a.ts", "#EXT-X-I-FRAMES-ONLY\n#EXT-X-BYTERANGE:4@2\n"));
  save("v/top.m3u8", R"(#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="b",DEFAULT=YES,URI="other/p.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",URI="en/p.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",DEFAULT=YES,URI="fr/p.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",URI="words/p.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=2,AUDIO="a",SUBTITLES="s"
hi/p.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="b"
lo/p.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=2,AUDIO="b"
hi/p.m3u8
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="frames.m3u8"
)");
  const Package packaged = must(package(at("v"), {}));
  std::vector<std::pair<std::string, TrackKind>> viewed;
  for (const Track& track : packaged.tracks) {
    if (track.in_default_viewing)
      viewed.emplace_back(packaged.files[track.playlist].path, track.kind);
  }
  EXPECT_THAT(viewed, ElementsAre(std::pair("hi/p.m3u8", TrackKind::video),
                                  std::pair("fr/p.m3u8", TrackKind::audio)));
  EXPECT_EQ(packaged.tracks.size(), 6);
  EXPECT_EQ(packaged.files.size(), 9);
  EXPECT_THAT(paths_of(packaged), Contains("frames.m3u8"));
}

TEST_F(PackagedHls, QueriesEscapesKeysAndCrlfNeedNoRewriting) {
  save("v/é 1.ts", "bytes");
  save("v/secret.key", "0123456789abcdef");
  save("v/unlisted.txt", "not stored");
  const std::string text =
      "#EXTM3U\r\n#EXT-X-KEY:METHOD=AES-128,URI=\"secret.key?v=2\"\r\n#EXTINF:2,\r\n"
      "%C3%A9%201.ts?token=a//b\r\n#EXT-X-ENDLIST";
  const Package packaged = must(package(save("v/p.m3u8", text), {}));
  EXPECT_THAT(paths_of(packaged), ElementsAre("index.m3u8", "é 1.ts", "secret.key"));
  EXPECT_EQ(contents_of(entry_of(packaged)), text);
  EXPECT_THAT(packaged.notices, IsEmpty());
}

TEST_F(PackagedHls, AKeyMayBeAUrlButNotAFileElsewhere) {
  const auto with_key = [&](const std::string& uri) {
    return save("v/p.m3u8", listing("a.ts", "#EXT-X-KEY:METHOD=AES-128,URI=\"" + uri + "\"\n"));
  };
  for (const std::string uri : {"https://keys.invalid/k?secret", "skd://k", "//keys.invalid/k"}) {
    const Package packaged = must(package(with_key(uri), {}));
    EXPECT_THAT(paths_of(packaged), ElementsAre("index.m3u8", "a.ts"));
    EXPECT_THAT(contents_of(entry_of(packaged)), HasSubstr(uri));
    EXPECT_THAT(packaged.notices,
                ElementsAre(AllOf(HasSubstr("URL is kept"), Not(HasSubstr("secret")))));
  }
  EXPECT_THAT(refusal_of(with_key("file:///k")), HasSubstr("absolute path"));
}

TEST_F(PackagedHls, LocalInterstitialsAreStoredWithoutTracksAndOthersGetANotice) {
  save("v/ad.m3u8", master_of("ads/one.m3u8"));
  save("v/ads/one.m3u8", listing("one.ts"));
  save("v/ads/one.ts", "bytes");
  save("v/ads/list.json", R"({"ASSETS": [{"URI": "two.mp4"}, {"URI": "../ad.m3u8"}]})");
  save("v/ads/two.mp4", "bytes");
  save("v/ads/broken.m3u8", listing("../../outside.ts"));
  save("outside.ts", "private");
  save("v/p.m3u8", listing("a.ts", R"(#EXT-X-DATERANGE:ID="a",X-ASSET-URI="ad.m3u8"
#EXT-X-DATERANGE:ID="b",X-ASSET-URI="ads/broken.m3u8"
#EXT-X-DATERANGE:ID="c",X-ASSET-LIST="ads/list.json"
)"));
  const Package packaged = must(package(at("v"), {}));
  EXPECT_THAT(paths_of(packaged), ElementsAre("index.m3u8", "a.ts", "ad.m3u8", "ads/one.m3u8",
                                              "ads/one.ts", "ads/list.json", "ads/two.mp4"));
  EXPECT_EQ(packaged.tracks.size(), 1);
  EXPECT_THAT(packaged.notices, ElementsAre(HasSubstr("'ads/broken.m3u8' is not stored"),
                                            HasSubstr("not stored: 1 file")));
}

TEST_F(PackagedHls, WhatAFolderHoldsBesidesGetsANotice) {
  save("v/p.m3u8", listing("a.ts"));
  save("v/art/poster.jpg", "bytes");
  EXPECT_THAT(must(package(at("v"), {})).notices, ElementsAre(HasSubstr("('art/poster.jpg')")));
}

TEST_F(PackagedHls, APlaylistThatHasDroppedItsFirstSegmentsGetsANotice) {
  const auto playlist = save("v/p.m3u8", listing("a.ts", "#EXT-X-MEDIA-SEQUENCE:9\n"));
  EXPECT_THAT(must(package(playlist, {})).notices, ElementsAre(HasSubstr("begins at segment 9")));
}

TEST_F(PackagedHls, AVariantNamedIndexMakesWayForTheMaster) {
  save("v/index.m3u8", listing("a.ts"));
  save("v/master.m3u8", master_of("index.m3u8"));
  const Package packaged = must(package(at("v"), {}));
  EXPECT_THAT(paths_of(packaged), ElementsAre("index.m3u8", "index-1.m3u8", "a.ts"));
  EXPECT_EQ(contents_of(entry_of(packaged)), master_of("index-1.m3u8"));
  EXPECT_EQ(packaged.files[0].size, master_of("index-1.m3u8").size());
  EXPECT_EQ(contents_of(at("v/master.m3u8")), master_of("index.m3u8"));
}

TEST_F(PackagedHls, WhatPlayersWouldTripOverIsRepairedWithANotice) {
  save("v/take #2.ts", "bytes");
  save("v/sub/b.ts", "bytes");
  const std::string good = listing("a.ts");
  std::string utf16 = "\xff\xfe";
  for (const char letter : good) utf16 += {letter, '\0'};
  const std::vector<std::pair<std::string, std::string>> repairs{
      {"\xef\xbb\xbf" + good, good},
      {utf16, good},
      {good.substr(0, good.find("\n#EXT-X-ENDLIST")), good},
      {listing(".//a.ts"), good},
      {listing("sub\\b.ts"), listing("sub/b.ts")},
      {listing("take #2.ts"), listing("take%20%232.ts")}};
  for (const auto& [given, stored] : repairs) {
    const Package packaged = must(package(save("v/p.m3u8", given), {}));
    EXPECT_EQ(contents_of(entry_of(packaged)), stored);
    EXPECT_THAT(packaged.notices, ElementsAre(HasSubstr("playlist 'p.m3u8'")));
  }
}

TEST_F(PackagedHls, NothingOutsideTheFolderIsStored) {
  const auto outside = save("outside.ts", "private");
  std::filesystem::create_symlink(outside, at("v/link.ts"));
  std::filesystem::create_directory_symlink(at(""), at("v/up"));
  std::filesystem::create_symlink("a.ts", at("v/inside.ts"));
  const auto refusal = [&](const std::string& text) { return refusal_of(save("v/p.m3u8", text)); };
  EXPECT_THAT(refusal(listing("../outside.ts")),
              HasSubstr("'p.m3u8': line 4: '../outside.ts' points outside the folder"));
  EXPECT_THAT(refusal(listing(outside)), HasSubstr("absolute path"));
  EXPECT_THAT(refusal(listing("link.ts")), HasSubstr("link that leads outside"));
  EXPECT_THAT(refusal(listing("up/outside.ts")), HasSubstr("link that leads outside"));
  for (const std::string tag : {"MAP:", "KEY:METHOD=AES-128,", "SESSION-DATA:", "PART:"}) {
    EXPECT_THAT(refusal(listing("a.ts", "#EXT-X-" + tag + "URI=\"../outside.ts\"\n")),
                HasSubstr("outside the folder"));
  }
  EXPECT_TRUE(package(save("v/p.m3u8", listing("inside.ts")), {}));
}

TEST_F(PackagedHls, MissingAndShortSegmentsAreRefused) {
  save("v/empty.ts", "");
  save("v/half.m4s", std::string("\0\0\0\x08moof\0\0\1\0mdat1234", 20));
  ASSERT_EQ(::mkfifo(at("v/pipe.ts").c_str(), 0600), 0);
  const auto refusal = [&](const std::string& text) { return refusal_of(save("v/p.m3u8", text)); };
  EXPECT_THAT(refusal(listing("b.ts")), HasSubstr("'b.ts' is missing"));
  EXPECT_THAT(refusal(listing("empty.ts")), HasSubstr("is empty"));
  EXPECT_THAT(refusal(listing("half.m4s")), HasSubstr("is cut short"));
  EXPECT_THAT(refusal(listing("pipe.ts")), HasSubstr("is not a file"));
  EXPECT_THAT(refusal(listing("a.ts", "#EXT-X-BYTERANGE:6@5\n")),
              HasSubstr("it has 10 bytes, and this range needs 11"));
}

TEST_F(PackagedHls, CyclesAndNestedMastersAreRefused) {
  EXPECT_THAT(refusal_of(save("v/p.m3u8", master_of("p.m3u8"))), HasSubstr("in a cycle"));
  save("v/q.m3u8", master_of("p.m3u8"));
  EXPECT_THAT(refusal_of(save("v/p.m3u8", master_of("q.m3u8"))), HasSubstr("cannot nest"));
}

TEST_F(PackagedHls, AFolderNeedsOneClearEntry) {
  EXPECT_THAT(refusal_of(at("v")), HasSubstr("holds no .m3u8"));
  save("v/p.m3u8", listing("a.ts"));
  save("v/._p.m3u8", "left by macOS");
  EXPECT_TRUE(package(at("v"), {}));
  save("v/q.m3u8", listing("a.ts"));
  EXPECT_THAT(refusal_of(at("v")), HasSubstr("name the one to store"));
}

TEST_F(PackagedHls, ABrokenMasterIsNotPassedOverForAVariantNamedIndex) {
  save("v/index.m3u8", listing("a.ts"));
  save("v/master.m3u8", master_of("index.m3u8") + "#EXT-X-STREAM-INF:BANDWIDTH=2\n");
  EXPECT_THAT(refusal_of(at("v")), HasSubstr("'master.m3u8': it is cut short"));
}

TEST_F(PackagedHls, TenHoursFitAndTheLimitsHold) {
  const auto seconds = [&](std::size_t count) {
    std::string text = "#EXTM3U\n";
    for (std::size_t i = 0; i < count; ++i) text += "#EXTINF:1,\n#EXT-X-BYTERANGE:1@0\na.ts\n";
    return save("v/p.m3u8", text + "#EXT-X-ENDLIST\n");
  };
  EXPECT_EQ(length_of(must(package(seconds(36'000), {})).tracks.at(0)), 36'000);
  EXPECT_THAT(refusal_of(seconds(max_segments + 1)), HasSubstr("limit of 250000 segments"));
  std::filesystem::resize_file(at("v/p.m3u8"), max_playlist_bytes + 1);
  EXPECT_THAT(refusal_of(at("v/p.m3u8")), HasSubstr("larger than the limit"));
}

class SampleHls : public test::WithSampleData {
 protected:
  static Package expect_stored_whole(std::string_view name, std::size_t files, std::size_t bytes) {
    Package packaged = must(package(sample("hls") / name, {}));
    std::size_t total = 0;
    for (const PackagedFile& file : packaged.files) total += file.size;
    EXPECT_EQ(packaged.files.size(), files);
    EXPECT_EQ(total, bytes);
    EXPECT_FALSE(packaged.scratch);
    EXPECT_EQ(packaged.tracks.size(), 2);
    for (const Track& track : packaged.tracks) EXPECT_TRUE(track.in_default_viewing);
    return packaged;
  }
};

TEST_F(SampleHls, CmafWithSeparateAudio) {
  const Package packaged = expect_stored_whole("cmaf_audio_video", 29, 438356);
  EXPECT_NEAR(length_of(packaged.tracks.at(0)), 3, 1e-6);
  EXPECT_EQ(packaged.tracks.at(1).kind, TrackKind::audio);
  EXPECT_EQ(durations_of(packaged.tracks[1]).size(), 12);
}

TEST_F(SampleHls, TransportStreamWithSubtitles) {
  const Package packaged = expect_stored_whole("ts_subtitles_discontinuity", 13, 731004);
  EXPECT_NEAR(length_of(packaged.tracks.at(0)), 8.5, 1e-6);
  EXPECT_EQ(packaged.tracks.at(1).kind, TrackKind::subtitles);
  EXPECT_NEAR(length_of(packaged.tracks[1]), 8.917, 1e-6);
}

}  // namespace
}  // namespace millrace::ingest
