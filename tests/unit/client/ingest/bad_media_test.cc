#include <netinet/in.h>
#include <sys/socket.h>

#include <random>

#include "fixture.h"
#include "millrace/client/ingest/read_back.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/sample_data.h"

namespace millrace::ingest {
namespace {

class BadMedia : public IngestTest {
 protected:
  // The file's first half, rounded down to a multiple of `unit` bytes.
  [[nodiscard]] std::filesystem::path halved(const std::filesystem::path& file,
                                             std::size_t unit = 1) const {
    const std::string bytes = contents_of(file);
    return save("half" + file.extension().native(),
                bytes.substr(0, bytes.size() / 2 / unit * unit));
  }

  static auto says(const char* cause) { return AllOf(HasSubstr(cause), HasSubstr("--raw")); }
};

TEST_F(BadMedia, TextAndNoiseAreNotMediaUnderAnyName) {
  std::string text;
  while (text.size() < 20'000) text += "The mill wheel turns in the race.\n";
  std::mt19937 random(1);
  std::string noise(100'000, 0);
  for (char& byte : noise) byte = static_cast<char>(random());
  for (const auto& file : {save("a.txt", text), save("a.mp4", text), save("a.bin", noise),
                           save("a.mp3", noise), save("a.ts", noise)}) {
    EXPECT_THAT(refusal_of(file), says("is not video or audio"));
  }
}

TEST_F(BadMedia, AStillImageIsNotAVideo) {
  for (const std::string name : {"a.png", "a.jpg"}) {
    test::ffmpeg({"-f", "lavfi", "-i", "testsrc2", "-frames:v", "1", at(name)});
    EXPECT_THAT(refusal_of(at(name)), says("is a still image"));
  }
}

TEST_F(BadMedia, AFileCutInHalfIsRefused) {
  for (const auto& whole :
       {test::make_clip(at("fast.mp4"), 4, {.extra = {"-movflags", "faststart"}}),
        test::make_clip(at("a.mp4"), 4), test::make_clip(at("a.mkv"), 4),
        test::make_clip(at("a.flv"), 4), test::make_clip(at("a.avi"), 4),
        test::make_clip(at("a.mp3"), 4, {.video_codec = "", .audio_codec = "libmp3lame"})}) {
    EXPECT_THAT(refusal_of(halved(whole)), says("is cut short")) << whole;
  }
}

TEST_F(BadMedia, AStoppedTransportStreamIsStoredWithoutItsTornFrame) {
  const auto whole = test::make_clip(at("a.ts"), 2, {.size = "640x360", .extra = {"-bf", "0"}});
  const std::vector<std::string> frames = test::frame_hashes(whole);
  const std::string bytes = contents_of(whole);
  const std::size_t last_tables = bytes.rfind(std::string("\x47\x40\x00", 3));
  for (const std::size_t size : {bytes.size() / 2 / 188 * 188 + 50, last_tables + 2 * 188}) {
    const Package packaged = must(package(save("b.ts", bytes.substr(0, size)), {}));
    EXPECT_THAT(packaged.notices,
                ElementsAre(HasSubstr("was stopped"), "video: h264 copied", "audio: aac copied"));
    const std::vector<std::string> kept = test::frame_hashes(entry_of(packaged));
    EXPECT_GE(kept.size(), 15);
    EXPECT_TRUE(std::equal(kept.begin(), kept.end(), frames.begin()));
  }
}

TEST_F(BadMedia, ATransportStreamStoppedBetweenPacketsIsNoticedByItsLastFrame) {
  const auto whole = test::make_clip(at("a.ts"), 2, {.audio_codec = "", .size = "640x360"});
  EXPECT_THAT(must(package(halved(whole, 188), {})).notices, Contains(HasSubstr("was stopped")));
}

TEST_F(BadMedia, AStoppedRecordingThatDeclaresNoLengthIsStored) {
  for (const auto& whole :
       {test::make_clip(at("a.mp4"), 5, {.extra = {"-movflags", "frag_keyframe+empty_moov"}}),
        test::make_clip(at("a.mkv"), 5, {.extra = {"-live", "1"}}),
        test::make_clip(at("a.flv"), 5, {.extra = {"-flvflags", "no_duration_filesize"}})}) {
    const Package packaged = must(package(halved(whole), {}));
    EXPECT_THAT(packaged.notices, Contains(HasSubstr("was stopped"))) << whole;
    EXPECT_NEAR(length_of(packaged.tracks.at(0)), 2.3, 0.5) << whole;
  }
}

TEST_F(BadMedia, AnMp4WithoutItsIndexIsRefused) {
  const std::string bytes = contents_of(test::make_clip(at("a.mp4"), 1));
  EXPECT_THAT(refusal_of(save("b.mp4", bytes.substr(0, bytes.rfind("moov") - 4))),
              says("moov box) is missing"));
}

TEST_F(BadMedia, AFileCannotLeadFfmpegToItsNeighbours) {
  test::make_clip(at("private.ts"), 1);
  for (const auto& file :
       {save("script.mp4", "ffconcat version 1.0\nfile private.ts\n"),
        save("list.avi",
             "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nprivate.ts\n#EXT-X-ENDLIST\n")}) {
    EXPECT_THAT(refusal_of(file), HasSubstr("is a list of other files or hosts"));
  }
  test::ffmpeg({"-f", "lavfi", "-i", "testsrc2", "-frames:v", "3", at("%d.png")});
  EXPECT_THAT(refusal_of(save("%d.png", contents_of(at("1.png")))), says("is a still image"));
}

TEST_F(BadMedia, NothingConnectsToAHostThatAFileNames) {
  const FileDescriptor listener(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0));
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  socklen_t size = sizeof address;
  ASSERT_EQ(::bind(listener.number(), reinterpret_cast<sockaddr*>(&address), size), 0);
  ASSERT_EQ(::listen(listener.number(), 4), 0);
  ASSERT_EQ(::getsockname(listener.number(), reinterpret_cast<sockaddr*>(&address), &size), 0);

  const std::string list = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://127.0.0.1:" +
                           std::to_string(ntohs(address.sin_port)) + "/a.ts\n#EXT-X-ENDLIST\n";
  EXPECT_THAT(refusal_of(save("a.mp4", list)), HasSubstr("other files or hosts"));
  EXPECT_THAT(refusal_of(save("a.m3u8", list)), HasSubstr("names another host"));
  EXPECT_EQ(::accept(listener.number(), nullptr, nullptr), -1);
}

TEST_F(BadMedia, AMissingFfmpegIsNamedWithItsCure) {
  const auto clip = test::make_clip(at("a.mp4"), 0.2);
  const ScopedVariable path("PATH", at(""));
  EXPECT_THAT(refusal_of(clip), says("apt-get install ffmpeg"));
}

TEST_F(BadMedia, AnExitStatusOfZeroIsNotTrusted) {
  const auto clip = test::make_clip(at("a.mp4"), 4);
  // An ffmpeg that gives up after a second of video, and reports success.
  const auto path = with_ffmpeg_that_runs("exec ffmpeg -t 1 \"$@\"");
  EXPECT_THAT(refusal_of(clip), says("the result is wrong: its video lasts"));
}

using HalvedSamples = test::WithSampleData;

TEST_F(HalvedSamples, AreRefusedIfTheyDeclareALength) {
  const auto folder = must(ScratchFolder::make());
  for (const auto& entry : std::filesystem::directory_iterator(sample("media"))) {
    const auto half = folder.path() / entry.path().filename();
    must(write_file(half, contents_of(entry.path()).substr(0, entry.file_size() / 2)));
    if (half.extension() == ".ts") {
      EXPECT_THAT(must(package(half, {})).notices, Contains(HasSubstr("was stopped")));
    } else {
      EXPECT_THAT(failure(package(half, {})), HasSubstr("is cut short"));
    }
  }
}

TEST(ResultCheck, NoticesALostStreamFrameOrRotation) {
  Probe source;
  source.readable = true;
  source.streams = {{.type = "video",
                     .codec = "h264",
                     .profile = "High",
                     .pixel_format = "yuv420p",
                     .width = 2,
                     .rotation = 90,
                     .packets = 100,
                     .decoded_frames = 10},
                    {.type = "audio",
                     .codec = "aac",
                     .profile = "LC",
                     .channels = 1,
                     .packets = 100,
                     .length = Seconds(2),
                     .decoded_frames = 100}};
  const auto mismatch_after = [&](const auto& damage) {
    Probe result = source;
    damage(result.streams);
    const Plan plan = make_plan(source);
    for (const KeptStream* kept : plan.tracks()) {
      if (const auto mismatch = find_mismatch(plan, *kept, result)) return mismatch->what;
    }
    return std::string("none");
  };
  EXPECT_EQ(mismatch_after([](auto&) {}), "none");
  EXPECT_EQ(mismatch_after([](auto& streams) { streams.pop_back(); }), "its audio is missing");
  EXPECT_EQ(mismatch_after([](auto& streams) { --streams[0].packets; }), "it has 99 frames of 100");
  EXPECT_EQ(mismatch_after([](auto& streams) { streams[0].rotation = 0; }), "it lost its rotation");
  EXPECT_EQ(mismatch_after([](auto& streams) { streams[0].decoded_frames = 5; }),
            "only 5 of its 10 keyframes decode");
  EXPECT_THAT(mismatch_after([](auto& streams) { streams[1].decoded_frames = 50; }),
              HasSubstr("of its audio does not decode"));
  EXPECT_EQ(mismatch_after([](auto& streams) { streams[1].changes_midway = true; }),
            "its audio changes format midway");
}

TEST(ResultCheck, NamesWhatChangesTheLookUnlessItIsKept) {
  const KeptStream video{
      {.side_data = {"Spherical Mapping", "DOVI configuration record"}, .has_alpha = true}, ""};
  EXPECT_THAT(
      changes_of_look(video, {}),
      ElementsAre(HasSubstr("Dolby Vision"), HasSubstr("360-degree"), HasSubstr("transparency")));
  EXPECT_THAT(changes_of_look(video, video.source), ElementsAre(HasSubstr("transparency")));
}

}  // namespace
}  // namespace millrace::ingest
