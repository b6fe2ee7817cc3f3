// MPEG-TS as broadcasts have it: with streams that change midway, and with several programs.
#include <fmt/format.h>

#include "fixture.h"
#include "millrace/client/ingest/ffmpeg.h"
#include "millrace/tests/support/media.h"

namespace millrace::ingest {
namespace {

using test::ffmpeg;
using test::frame_hashes;

constexpr int low_hertz = 400;
constexpr int high_hertz = 800;

// The pitch in the middle of each whole second, to the nearest 20 Hz. Zero for silence.
std::vector<int> pitches_of(const std::string& playlist) {
  constexpr std::size_t rate = 8000;
  const std::string samples = ffmpeg({"-i", playlist, "-ac", "1", "-ar", "8000", "-f", "s8", "-"});
  std::vector<int> pitches;
  for (std::size_t start = rate / 4; start + rate / 2 < samples.size(); start += rate) {
    int swings = 0;
    for (std::size_t i = start; i < start + rate / 2; ++i) {
      const auto level = static_cast<std::int8_t>(samples[i]);
      if (swings % 2 == 0 ? level > 2 : level < -2) ++swings;
    }
    pitches.push_back((swings + 10) / 20 * 20);
  }
  return pitches;
}

class Broadcast : public IngestTest {
 protected:
  // Two seconds of a low tone and two of a high one, on one clock, each with its own options.
  std::filesystem::path record(const Words& first, const Words& second) {
    return save("show.ts", half(10, low_hertz, first) + half(12, high_hertz, second));
  }

  static void expect_whole(const Package& packaged, std::size_t frames = 100) {
    EXPECT_EQ(frame_hashes(entry_of(packaged)).size(), frames);
    EXPECT_THAT(pitches_of(entry_of(packaged)),
                ElementsAre(low_hertz, low_hertz, high_hertz, high_hertz));
    EXPECT_NEAR(length_of(packaged.tracks.at(0)), 4, 0.2);
  }

  std::string half(int start, int hertz, const Words& options) {
    Words words{"-f", "lavfi", "-i", "testsrc2=s=160x90:d=2",
                "-f", "lavfi", "-i", fmt::format("sine={}:r=48000:d=1.96", hertz)};
    append(words, {"-c:v", "libx264", "-preset", "ultrafast", "-g", "25", "-c:a", "aac"});
    append(words,
           {"-output_ts_offset", std::to_string(start), "-mpegts_flags", "initial_discontinuity"});
    append(words, options);
    append(words, {"-f", "mpegts", "-"});
    return ffmpeg(words);
  }
};

TEST_F(Broadcast, SoundThatChangesLayoutOrRateKeepsItsPitchAndPlace) {
  for (const auto& [first, second] : std::vector<std::pair<Words, Words>>{
           {{}, {"-ar", "44100"}}, {{"-c:a", "ac3", "-ac", "2"}, {"-c:a", "ac3", "-ac", "6"}}}) {
    const Package packaged = must(package(record(first, second), {}));
    EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", HasSubstr("change midway")));
    EXPECT_THAT(probed(packaged, "stream=channels"), HasSubstr(first.empty() ? "=1" : "=6"));
    expect_whole(packaged);
  }
}

TEST_F(Broadcast, PicturesThatChangeSizeAreFittedIntoTheLargest) {
  const Package packaged = must(package(record({"-s", "64x48", "-aspect", "4:3"}, {}), {}));
  EXPECT_THAT(packaged.notices, Contains("video: every picture is fitted into 160x90"));
  const std::string first_row = ffmpeg(
      {"-i", entry_of(packaged), "-frames:v", "1", "-pix_fmt", "gray", "-f", "rawvideo", "-"});
  EXPECT_EQ(first_row.substr(0, 8), std::string(8, 0));  // A black bar, not a stretched picture.
  expect_whole(packaged);
}

TEST_F(Broadcast, StreamsThatMoveToOtherPidsAreStillCopied) {
  const auto show = record({}, {"-streamid", "0:0x200", "-streamid", "1:0x201"});
  const Package packaged = must(package(show, {}));
  EXPECT_THAT(packaged.notices, ElementsAre(HasSubstr("2 parts are joined"), "video: h264 copied",
                                            "audio: aac copied"));
  expect_whole(packaged);
}

TEST_F(Broadcast, StreamsThatChangeCodecAreConverted) {
  const Package packaged = must(package(record({"-c:a", "ac3", "-c:v", "mpeg2video"}, {}), {}));
  EXPECT_THAT(packaged.notices,
              AllOf(Contains(HasSubstr("codec changes midway (mpeg2video, h264)")),
                    Contains(HasSubstr("codec changes midway (ac3, aac)"))));
  expect_whole(packaged);
}

TEST_F(Broadcast, SoundThatBeginsMidwayGetsSilenceBeforeIt) {
  const Package packaged = must(package(record({"-an"}, {}), {}));
  EXPECT_THAT(packaged.notices, Contains(HasSubstr("absent for a while")));
  EXPECT_THAT(pitches_of(entry_of(packaged)), ElementsAre(0, 0, high_hertz, high_hertz));
}

TEST_F(Broadcast, OneProgramIsTakenWholeAndAFlagChoosesIt) {
  const auto show = save("show.ts", half(10, low_hertz,
                                         {"-map", "1", "-map", "0", "-map", "1", "-filter:a:1",
                                          "asetrate=96000,aresample=48000,apad=whole_dur=2",
                                          "-program", "program_num=7:title=Radio:st=0", "-program",
                                          "program_num=9:title=TV:st=1:st=2"}));
  EXPECT_THAT(refusal_of(show, {.program = 8}),
              HasSubstr("one that it has: 7 ('Radio'), 9 ('TV')"));
  EXPECT_THAT(refusal_of(show, {.raw = true, .program = 7}), HasSubstr("leave it out"));
  const Package television = must(package(show, {}));
  EXPECT_THAT(television.notices,
              ElementsAre(HasSubstr("program 9 ('TV') is stored; left out: 7 ('Radio')"),
                          "video: h264 copied", "audio: aac copied"));
  EXPECT_EQ(pitches_of(entry_of(television)).at(0), high_hertz);
  const Package radio = must(package(show, {.program = 7}));
  EXPECT_EQ(radio.tracks.at(0).kind, TrackKind::audio);
  EXPECT_EQ(pitches_of(entry_of(radio)).at(0), low_hertz);
}

TEST_F(Broadcast, OfProgramsThatFollowEachOtherAllOrOneAreStored) {
  const auto show = record({"-mpegts_service_id", "2"}, {});
  const Package all = must(package(show, {}));
  EXPECT_THAT(all.notices, Contains(HasSubstr("follow each other")));
  EXPECT_NEAR(length_of(all.tracks.at(0)), 4, 0.2);
  const Package first = must(package(show, {.program = 2}));
  EXPECT_THAT(pitches_of(entry_of(first)), ElementsAre(low_hertz, low_hertz));
}

using Renditions = IngestTest;

TEST_F(Renditions, EveryLanguageAndTextSubtitleBecomesOne) {
  const auto words = save("a.srt", "1\n00:00:01,000 --> 00:00:02,000\nBonjour\n");
  Words command{"-i",          test::make_clip(at("a.mp4"), 3), "-i", words, "-f", "lavfi", "-i",
                "sine=800:d=3"};
  append(command, {"-map", "0:v", "-map", "2", "-map", "0:a", "-map", "1", "-c", "copy"});
  append(command, {"-c:a:0", "ac3", "-metadata:s:a:0", "language=fre", "-disposition:a:0", "0"});
  append(command, {"-metadata:s:a:1", "title=The \"cast\"\nspeaks", "-disposition:a:1", "default"});
  append(command, {"-metadata:s:s", "language=fre", "-disposition:s", "forced", at("film.mkv")});
  ffmpeg(command);
  const Package packaged = must(package(at("film.mkv"), {.segment_duration = Seconds(1)}));
  EXPECT_THAT(packaged.notices, ElementsAre("video: h264 copied", "audio: aac copied",
                                            HasSubstr("ac3 in 'fre' converted"),
                                            "subtitles: subrip in 'fre' converted to WebVTT"));
  EXPECT_THAT(contents_of(entry_of(packaged)),
              AllOf(HasSubstr(R"(NAME="The 'cast'\x0aspeaks",DEFAULT=YES)"),
                    HasSubstr(R"(LANGUAGE="fr",DEFAULT=NO,AUTOSELECT=YES,CHANNELS="1")"),
                    HasSubstr(R"(LANGUAGE="fr",DEFAULT=NO,AUTOSELECT=YES,FORCED=YES)"),
                    HasSubstr(R"(CODECS="avc1.64000b,mp4a.40.2")")));
  ASSERT_EQ(packaged.tracks.size(), 4);
  for (const Track& track : packaged.tracks) EXPECT_NEAR(length_of(track), 3, 0.15);
  EXPECT_EQ(frame_hashes(source_of(packaged, "media.m3u8")), frame_hashes(at("a.mp4")));
  EXPECT_THAT(pitches_of(source_of(packaged, "audio-1-media.m3u8")), ElementsAre(440, 440, 440));
  EXPECT_THAT(pitches_of(source_of(packaged, "audio-2-media.m3u8")), ElementsAre(800, 800, 800));
}

TEST_F(Renditions, SubtitlesFollowTheSegmentsClock) {
  const auto words = save("a.srt", "1\n00:00:00,000 --> 00:00:01,000\nHello\n");
  ffmpeg({"-i", test::make_clip(at("a.mp4"), 1, {.audio_codec = ""}), "-i", words, "-c", "copy",
          at("a.mkv")});
  const Package packaged = must(package(at("a.mkv"), {}));
  // Reordered frames delay the first picture by two frames.
  ASSERT_THAT(probed(packaged, "stream=start_time"), HasSubstr("start_time=0.080"));
  EXPECT_EQ(
      stored_text(packaged, "subtitles-1.vtt"),
      "WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:7200,LOCAL:00:00:00.000\n\n00:00.000 --> 00:01.000\nHello\n");
}

}  // namespace
}  // namespace millrace::ingest
