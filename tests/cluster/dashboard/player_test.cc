// The player in the dashboard, fed by a real gateway.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "browser.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

class Player : public testing::Test {
 protected:
  // Cuts the clip into segments of a second. Returns the playlist.
  std::filesystem::path package(const std::filesystem::path& clip, const std::string& playlist,
                                const Words& options) {
    Words words{"-i", clip, "-c", "copy", "-hls_time", "1", "-hls_playlist_type", "vod"};
    words.insert(words.end(), options.begin(), options.end());
    words.push_back(cluster.file(playlist));
    ffmpeg(words);
    return cluster.file(playlist);
  }

  void put(const std::filesystem::path& path, const std::string& name) {
    cluster.json({"put", path, "--name", name, "--code", "2+1"});
  }

  void choose(const std::string& name) {
    browser.click(fmt::format("#videos button[value='{}']", name));
  }

  void plays_past(double seconds) {
    browser.await(fmt::format("!$('video').seeking && $('video').currentTime > {}", seconds));
  }

  void plays_from(double seconds) {
    browser.evaluate(fmt::format("($('video').currentTime = {}, $('video').play())", seconds));
    plays_past(seconds + 0.3);
  }

  void expect_decoded(bool picture, bool sound) {
    EXPECT_EQ(browser.evaluate("$('video').webkitVideoDecodedByteCount > 0"), picture);
    EXPECT_EQ(browser.evaluate("$('video').webkitAudioDecodedByteCount > 0"), sound);
    EXPECT_EQ(browser.text("#trouble"), "");
  }

  double video(const std::string& property) {
    return number(browser.evaluate("$('video')." + property));
  }

  TestCluster cluster{{"--servers", "3"}};
  Browser browser{dashboard_of(cluster)};
};

TEST_F(Player, PlaysAndSeeksBothWaysWithABoundedBuffer) {
  put(make_clip(cluster.file("a.mp4"), 120, {.frame_rate = 5, .frames_between_keyframes = 5}), "a");
  choose("a");
  plays_past(0.5);
  expect_decoded(true, true);
  EXPECT_NEAR(video("duration"), 120, 0.5);
  browser.evaluate("$('video').pause()");
  browser.await("$('video').buffered.end(0) > $('video').currentTime + 25");
  EXPECT_LT(video("buffered.end(0)"), video("currentTime") + 36);

  plays_from(25);  // Within the buffer, whose start is then let go.
  browser.await("$('video').buffered.start(0) > 5");
  plays_from(101);
  EXPECT_GT(video("buffered.start(0)"), 90);
  plays_from(119);
  browser.await("$('video').ended");
  plays_from(50);
  EXPECT_LT(video("buffered.start(0)"), 90);

  browser.click("#close");
  browser.await("$('video').readyState == 0 && !text('#screen')");
}

// Each segment takes twice as long to fetch as it plays.
TEST(PlayerAsAViewing, ItsStallIsInferredAndShown) {
  TestCluster cluster({"--servers", "1", "--shift", "2s"});
  const auto clip = make_clip(cluster.file("a.mp4"), 4, {.audio_codec = ""});
  cluster.json({"put", clip, "--name", "a", "--code", "1+0", "--segment", "1s"});
  Browser browser(dashboard_of(cluster));
  browser.evaluate("($('video').onplaying = () => window.began ||= performance.now(), 0)");
  browser.evaluate("($('video').onended = () => window.ended = performance.now(), 0)");
  browser.click("#videos button");
  browser.await("window.ended > 0");
  const double stall = number(browser.evaluate("(ended - began) / 1000 - $('video').duration"));

  browser.await_text("#viewings", "finished");
  const boost::json::array viewings = cluster.json({"viewings"}).at("viewings").as_array();
  ASSERT_EQ(viewings.size(), 1U);
  EXPECT_EQ(viewings[0].at("segments"), 4);
  EXPECT_GT(number(viewings[0].at("stall_s")), 1);
  // A busy machine adds stalls of the browser's own.
  EXPECT_LT(number(viewings[0].at("stall_s")), stall + 1);
  RecordProperty("browser_stall_s", std::to_string(stall));
  RecordProperty("inferred_stall_s", std::to_string(number(viewings[0].at("stall_s"))));
  EXPECT_THAT(browser.text("#viewings"), testing::HasSubstr("~"));
  EXPECT_THAT(browser.text("#headlines"), testing::ContainsRegex("[0-9] more"));
}

TEST_F(Player, PlaysByteRangesWithSeparateAudioAndAudioAlone) {
  package(make_clip(cluster.file("a.mp4"), 6), "track-%v.m3u8",
          {"-map", "0:v", "-map", "0:a", "-hls_segment_type", "fmp4", "-hls_flags", "single_file",
           "-var_stream_map", "v:0,agroup:sound a:0,agroup:sound,default:yes", "-master_pl_name",
           "master.m3u8"});
  ASSERT_THAT(must(read_file(cluster.file("master.m3u8"), mib)), testing::HasSubstr("TYPE=AUDIO"));
  ASSERT_THAT(must(read_file(cluster.file("track-0.m3u8"), mib)), testing::HasSubstr("BYTERANGE"));
  put(cluster.file("master.m3u8"), "both");
  put(cluster.file("track-1.m3u8"), "sound");  // With no master, and so no CODECS.
  put(make_clip(cluster.file("a.mp3"), 6, {.video_codec = "", .audio_codec = "libmp3lame"}), "mp3");

  for (const std::string name : {"both", "sound", "mp3"}) {
    SCOPED_TRACE(name);
    choose(name);
    plays_past(0.3);
    plays_from(5.2);
    browser.await("$('video').ended");
    expect_decoded(name == "both", true);
  }
}

TEST_F(Player, PlaysAFileWithSeveralLanguagesAndADashFolder) {
  const auto clip = make_clip(cluster.file("a.mp4"), 6);
  ffmpeg({"-i", clip, "-map", "0", "-map", "0:a", "-c", "copy", cluster.file("two.mkv")});
  must(make_folder(cluster.file("dash")));
  ffmpeg({"-i", clip, "-c", "copy", "-seg_duration", "2", cluster.file("dash/a.mpd")});
  for (const std::string name : {"two.mkv", "dash"}) {
    SCOPED_TRACE(name);
    put(cluster.file(name), name);
    choose(name);
    plays_past(0.3);
    plays_from(5.2);
    browser.await("$('video').ended");
    expect_decoded(true, true);
  }
}

TEST_F(Player, PlaysTheRenditionOfALadderThatIsNearestTo720p) {
  const auto clip = make_clip(cluster.file("a.mp4"), 2, {.size = "320x240", .frame_rate = 10});
  cluster.json({"put", clip, "--name", "a", "--code", "2+1", "--ladder", "auto"});
  ASSERT_EQ(cluster.json({"stat", "a"}).at("renditions").as_array().size(), 2);
  choose("a");
  browser.await("$('video').ended");
  expect_decoded(true, true);
  EXPECT_EQ(video("videoHeight"), 240);
}

TEST_F(Player, PlaysMpegTsWhoseClockStartsLateAndJumpsBack) {
  make_clip(cluster.file("late.ts"), 2, {.extra = {"-output_ts_offset", "5000"}});
  make_clip(cluster.file("early.ts"), 2);
  must(write_file(cluster.file("index.m3u8"),
                  "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nlate.ts\n#EXT-X-DISCONTINUITY\n"
                  "#EXTINF:2,\nearly.ts\n#EXT-X-ENDLIST\n"));
  put(cluster.file("index.m3u8"), "a");
  choose("a");
  browser.await("$('video').ended");
  EXPECT_NEAR(video("currentTime"), 4, 0.3);
  expect_decoded(true, true);
}

TEST_F(Player, SaysWhyItCannotPlayAndOffersTheUrl) {
  const ClipOptions old{.video_codec = "mpeg2video", .audio_codec = ""};
  put(package(make_clip(cluster.file("a.ts"), 1, old), "index.m3u8", {}), "old");
  put(make_clip(cluster.file("b.mp4"), 1), "new");
  choose("old");
  browser.await_text("#trouble", "this browser does not take MPEG-TS");
  EXPECT_THAT(curl({browser.text("#address")}), testing::StartsWith("#EXTM3U"));

  cluster.kill("gateway");
  choose("new");
  browser.await_text("#trouble", "does not answer");
}

}  // namespace
}  // namespace millrace::test
