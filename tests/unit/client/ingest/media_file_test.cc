#include <algorithm>

#include "fixture.h"
#include "millrace/common/base/process.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/sample_data.h"

namespace millrace::ingest {
namespace {

using test::ffmpeg;
using test::frame_hashes;
using test::make_clip;
using ::testing::ContainsRegex;
using ::testing::DoubleNear;
using ::testing::StartsWith;

using MediaFile = IngestTest;

TEST_F(MediaFile, H264AndAacAreCopiedFrameForFrame) {
  const auto clip = make_clip(at("a.mp4"), 10);
  std::vector<double> progress;
  {
    const Package packaged =
        must(package(clip, {.on_progress = [&](double done) { progress.push_back(done); }}));
    EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", "audio: aac copied"));
    EXPECT_EQ(frame_hashes(entry_of(packaged)), frame_hashes(clip));
    EXPECT_EQ(packaged.files[0].path, "index.m3u8");
    EXPECT_THAT(contents_of(entry_of(packaged)),
                HasSubstr("CODECS=\"avc1.64000b,mp4a.40.2\",RESOLUTION=160x90"));
    ASSERT_EQ(packaged.tracks.size(), 1);
    EXPECT_TRUE(packaged.tracks[0].in_default_viewing);
    EXPECT_TRUE(packaged.tracks[0].segments.at(0).initialization);
    EXPECT_THAT(durations_of(packaged.tracks[0]), ElementsAre(4, 4, DoubleNear(2, 0.1)));
    for (const PackagedFile& file : packaged.files) {
      EXPECT_EQ(file.size, std::filesystem::file_size(file.source));
    }
  }
  EXPECT_TRUE(nothing_left_behind());
  ASSERT_GT(progress.size(), 2);
  EXPECT_TRUE(std::ranges::is_sorted(progress));
  EXPECT_EQ(progress.back(), 1);
}

TEST_F(MediaFile, SegmentsKeepTheirTrueDurationsWhenKeyframesAreFarApart) {
  // The second 150 frames come at half the rate.
  const auto clip = make_clip(at("a.mp4"), 14,
                              {.audio_codec = "",
                               .frames_between_keyframes = 150,
                               .extra = {"-vf", "setpts='if(lt(N,150),PTS,2*PTS-150)'", "-fps_mode",
                                         "vfr", "-bf", "0", "-use_editlist", "0"}});
  const Package packaged = must(package(clip, {}));
  EXPECT_THAT(durations_of(packaged.tracks.at(0)), ElementsAre(6, 12, DoubleNear(4, 0.1)));
  EXPECT_THAT(contents_of(packaged.files[1].source), HasSubstr("TARGETDURATION:12\n"));
}

TEST_F(MediaFile, SoundThatBrowsersCannotPlayIsConvertedAndThePictureStillCopied) {
  for (const std::string codec : {"pcm_s16le", "libopus", "libvorbis", "ac3"}) {
    const auto clip = make_clip(at("a.mkv"), 1, {.audio_codec = codec, .extra = {"-ac", "6"}});
    const Package packaged = must(package(clip, {}));
    EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", HasSubstr("converted to AAC")));
    EXPECT_THAT(probed(packaged, "stream=codec_name,channel_layout"),
                HasSubstr("codec_name=aac|channel_layout=5.1\n"))
        << codec;
  }
}

TEST_F(MediaFile, Vp9BecomesH264WithEvenDimensionsAndEvenSegments) {
  const auto clip = make_clip(at("a.webm"), 5,
                              {.video_codec = "libvpx-vp9",
                               .audio_codec = "",
                               .size = "161x91",
                               .pixel_format = "yuv444p",
                               .extra = {"-deadline", "realtime"}});
  const Package packaged = must(package(clip, {.segment_duration = Seconds(2)}));
  EXPECT_THAT(packaged.notices, ElementsAre(StartsWith("video: vp9 converted to H.264")));
  EXPECT_THAT(probed(packaged, "stream=codec_name,width,height,pix_fmt"),
              HasSubstr("codec_name=h264|width=162|height=92|pix_fmt=yuv420p"));
  EXPECT_THAT(durations_of(packaged.tracks.at(0)), ElementsAre(2, 2, DoubleNear(1, 0.05)));
  EXPECT_EQ(frame_hashes(entry_of(packaged)).size(), 125);
}

TEST_F(MediaFile, H264ThatPlayersRefuseIsConverted) {
  const auto deep = make_clip(at("deep.mp4"), 1, {.pixel_format = "yuv420p10le"});
  EXPECT_THAT(must(package(deep, {})).notices, Contains(HasSubstr("profile High 10")));
  const auto fields =
      make_clip(at("fields.ts"), 1, {.size = "160x96", .extra = {"-flags", "+ildct"}});
  EXPECT_THAT(must(package(fields, {})).notices, Contains(HasSubstr("interlaced")));
}

TEST_F(MediaFile, Mp3BesideVideoIsConvertedAndTheVideoCopied) {
  const auto clip = make_clip(at("a.mkv"), 1, {.audio_codec = "libmp3lame"});
  EXPECT_THAT(must(package(clip, {})).notices,
              ElementsAre("video: h264 copied", HasSubstr("do not play it in fMP4")));
}

TEST_F(MediaFile, RotatedVideoPlaysUprightWhetherCopiedOrConverted) {
  for (const std::string codec : {"libx264", "mpeg4"}) {
    const auto level = make_clip(at("level.mp4"), 1, {.video_codec = codec});
    save("phone.mp4", turned_sideways(contents_of(level)));
    const Package packaged = must(package(at("phone.mp4"), {}));
    EXPECT_THAT(ffmpeg({"-i", entry_of(packaged), "-frames:v", "1", "-an", "-f", "framemd5", "-"}),
                HasSubstr("#dimensions 0: 90x160"));
    EXPECT_THAT(contents_of(entry_of(packaged)), HasSubstr("RESOLUTION=90x160"));
  }
}

TEST_F(MediaFile, CoverArtIsNotTakenForVideo) {
  const auto sound = make_clip(at("a.mp3"), 6, {.video_codec = "", .audio_codec = "libmp3lame"});
  ffmpeg({"-i", sound, "-f", "lavfi", "-i", "color=d=0.04", "-map", "0", "-map", "1", "-c:a",
          "copy", "-c:v", "png", at("song.mp3")});
  const Package packaged = must(package(at("song.mp3"), {}));
  EXPECT_THAT(packaged.notices, ElementsAre(StartsWith("audio: mp3 converted to AAC"),
                                            "left out: 1 cover picture (png)"));
  EXPECT_EQ(packaged.tracks.at(0).kind, TrackKind::audio);
  EXPECT_THAT(durations_of(packaged.tracks[0]),
              ElementsAre(DoubleNear(4, 0.1), DoubleNear(2, 0.1)));
  EXPECT_THAT(contents_of(entry_of(packaged)), HasSubstr("CODECS=\"mp4a.40.2\"\n"));
}

TEST_F(MediaFile, HevcIsCopiedAndTaggedForApplePlayers) {
  const auto clip =
      make_clip(at("a.mp4"), 3,
                {.video_codec = "libx265",
                 .extra = {"-preset", "ultrafast", "-x265-params", "log-level=none"}});
  ASSERT_THAT(contents_of(clip), HasSubstr("hev1"));
  const Package packaged = must(package(clip, {.segment_duration = Seconds(1)}));
  EXPECT_THAT(probed(packaged, "stream=codec_tag_string"), HasSubstr("hvc1"));
  EXPECT_THAT(contents_of(entry_of(packaged)), HasSubstr("\"hvc1.1.6.L30.90,mp4a.40.2\""));
  EXPECT_EQ(frame_hashes(entry_of(packaged)), frame_hashes(clip));
}

TEST_F(MediaFile, AacWithoutAStandardChannelConfigurationIsConverted) {
  const auto clip = make_clip(at("a.mp4"), 1, {.extra = {"-af", "aformat=channel_layouts=2.1"}});
  const Package packaged = must(package(clip, {}));
  EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", HasSubstr("channel layout")));
  EXPECT_THAT(probed(packaged, "stream=channel_layout"), HasSubstr("=stereo"));
}

TEST_F(MediaFile, HdrIsDeclaredAndItsConversionGetsANotice) {
  const auto copied =
      make_clip(at("a.mp4"), 0.2, {.extra = {"-x264-params", "transfer=arib-std-b67"}});
  EXPECT_THAT(contents_of(entry_of(must(package(copied, {})))), HasSubstr(",VIDEO-RANGE=HLG\n"));
  const auto deep =
      make_clip(at("b.mp4"), 0.2,
                {.pixel_format = "yuv420p10le", .extra = {"-x264-params", "transfer=smpte2084"}});
  const Package packaged = must(package(deep, {}));
  EXPECT_THAT(packaged.notices, Contains(HasSubstr("not tone-mapped")));
  EXPECT_THAT(contents_of(entry_of(packaged)), HasSubstr(",VIDEO-RANGE=PQ\n"));
}

TEST_F(MediaFile, AStereoLayoutIsKeptInTheHeader) {
  const auto clip =
      make_clip(at("a.mkv"), 0.2, {.extra = {"-metadata:s:v", "stereo_mode=left_right"}});
  const Package packaged = must(package(clip, {}));
  EXPECT_THAT(stored_text(packaged, "init.mp4"), HasSubstr("st3d"));
  EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", "audio: aac copied"));
}

TEST_F(MediaFile, NeedsNoOptionThatNewerFfmpegHasRemoved) {
  const auto clip = make_clip(at("a.mkv"), 0.2, {.video_codec = "mpeg4"});
  const auto path =
      with_ffmpeg_that_runs("case \" $* \" in *' -vsync '*) exit 1;; esac; exec ffmpeg \"$@\"");
  EXPECT_THAT(must(package(clip, {})).notices, Contains(HasSubstr("converted to H.264")));
}

TEST_F(MediaFile, AClipUnderASecondHasAValidTargetDuration) {
  const Package packaged = must(package(make_clip(at("a.mp4"), 0.2, {.audio_codec = ""}), {}));
  EXPECT_THAT(contents_of(packaged.files.at(1).source), HasSubstr("TARGETDURATION:1\n"));
  EXPECT_NEAR(length_of(packaged.tracks[0]), 0.2, 0.001);
}

TEST_F(MediaFile, ADeclaredRateOf1000DoesNotShortenSegments) {
  // Matroska's DefaultDuration element, from 40 ms to 1 ms.
  std::string bytes = contents_of(make_clip(at("a.mkv"), 2, {.audio_codec = ""}));
  bytes.replace(bytes.find("\x23\xe3\x83\x84") + 4, 4, std::string("\x00\x0f\x42\x40", 4));
  const auto clip = save("b.mkv", bytes);
  ASSERT_THAT(must(run_program({{"ffprobe", "-show_streams", clip}})).output,
              HasSubstr("avg_frame_rate=1000/1"));
  EXPECT_NEAR(length_of(must(package(clip, {})).tracks.at(0)), 2, 0.1);
}

TEST_F(MediaFile, ANameIsNeverTakenForAProtocolOrAnOption) {
  const auto clip = make_clip(at("a.mp4"), 0.4);
  const auto home = std::filesystem::current_path();
  std::filesystem::current_path(at(""));
  for (const std::string name : {"a:b.mp4", "-a.mp4", "un été $HOME '%d' #1?.mp4"}) {
    std::filesystem::copy_file(clip, name);
    const auto packaged = package(name, {});
    EXPECT_TRUE(packaged) << packaged.error().message;
  }
  std::filesystem::current_path(home);
}

TEST_F(MediaFile, FramesThatAnEditListTrimsOffStayHidden) {
  ffmpeg({"-ss", "0.6", "-i", make_clip(at("a.mp4"), 2), "-c", "copy", at("trimmed.mp4")});
  const Package packaged = must(package(at("trimmed.mp4"), {}));
  EXPECT_THAT(packaged.notices, ElementsAre(HasSubstr("trimmed off"), HasSubstr("trimmed off")));
  EXPECT_EQ(frame_hashes(entry_of(packaged)).size(), 35);
}

TEST_F(MediaFile, SoundThatStartsLateGetsSilenceBeforeIt) {
  const auto clip = make_clip(at("a.mkv"), 3, {.extra = {"-af", "atrim=start=2"}});
  const Package packaged = must(package(clip, {}));
  EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", HasSubstr("starts late")));
  const std::string samples = ffmpeg({"-i", entry_of(packaged), "-f", "u8", "-ar", "1000", "-"});
  EXPECT_NEAR(static_cast<double>(samples.size()), 3000, 100);
}

TEST_F(MediaFile, ARecordingMayStartBetweenKeyframesAndRestartItsClock) {
  const std::string whole =
      contents_of(make_clip(at("a.ts"), 12, {.frames_between_keyframes = 75}));
  const auto joined = save("joined.ts", whole.substr(188 * 60) + whole);
  const Package packaged = must(package(joined, {}));
  EXPECT_THAT(packaged.notices, Contains("video: h264 copied"));
  EXPECT_EQ(frame_hashes(entry_of(packaged)), frame_hashes(joined));
  EXPECT_NEAR(length_of(packaged.tracks.at(0)), 23.5, 0.6);
}

TEST_F(MediaFile, StopsWhenAskedAndLeavesNothing) {
  std::stop_source stop;
  const auto stop_while_segmenting = [&](double done) {
    if (done > 0.1) stop.request_stop();
  };
  const auto packaged = package(make_clip(at("a.mp4"), 10),
                                {.stop = stop.get_token(), .on_progress = stop_while_segmenting});
  ASSERT_FALSE(packaged);
  EXPECT_EQ(packaged.error().code, ErrorCode::cancelled);
  EXPECT_TRUE(nothing_left_behind());
}

class SampleMedia : public test::WithSampleData {
 protected:
  static void expect_copied(std::string_view name, double seconds, bool compare_frames = true) {
    const auto file = sample("media") / name;
    const Package packaged = must(package(file, {}));
    EXPECT_THAT(packaged.notices,
                Contains(ContainsRegex("^(video: h264 copied|audio: mp3 converted)")));
    EXPECT_NEAR(length_of(packaged.tracks.at(0)), seconds, 0.15);
    if (compare_frames) {
      EXPECT_EQ(frame_hashes(entry_of(packaged)), frame_hashes(file));
    }
  }
};

TEST_F(SampleMedia, LongMp4) { expect_copied("long_1080p_lowbitrate.mp4", 362.767, false); }
TEST_F(SampleMedia, RotatedFragmentedMp4) { expect_copied("rotate-buck-bunny.mp4", 2.005); }
TEST_F(SampleMedia, MkvThatDeclares1000Fps) { expect_copied("sample_with_srt.mkv", 1.07); }
TEST_F(SampleMedia, TransportStream) { expect_copied("h264_aac.ts", 6.021); }
TEST_F(SampleMedia, Mp3WithACover) { expect_copied("bear-id3.mp3", 2.696, false); }

}  // namespace
}  // namespace millrace::ingest
