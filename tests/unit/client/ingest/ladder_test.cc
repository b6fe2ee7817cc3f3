#include "millrace/client/ingest/ladder.h"

#include <fmt/format.h>

#include <random>

#include "fixture.h"
#include "millrace/client/hls/presentation.h"
#include "millrace/tests/support/media.h"

namespace millrace::ingest {
namespace {

using test::ffmpeg;
using test::make_clip;

Words in_words(const std::vector<Rung>& rungs) {
  Words words;
  for (const auto& [size, rate] : rungs) {
    words.push_back(fmt::format("{}x{} {}", size.width, size.height, rate / 1000));
  }
  return words;
}

TEST(LadderRates, AreReadAsPeopleWriteThem) {
  EXPECT_THAT(must(parse_ladder(" Auto")), IsEmpty());
  EXPECT_THAT(must(parse_ladder("300k, 750 K,1.2M,2000000,2850kbit/s,4.3 Mbps")),
              ElementsAre(300e3, 750e3, 1.2e6, 2e6, 2.85e6, 4.3e6));
  for (const char* text : {"", "k", "300k,", "720p", "auto,1M", "nan"}) {
    EXPECT_THAT(failure(parse_ladder(text)), HasSubstr("is not a bit rate")) << text;
  }
  EXPECT_THAT(failure(parse_ladder("300,750")), HasSubstr("one is 300 bit/s; write 750k"));
  EXPECT_THAT(failure(check_ladder(std::vector(17, 1e6))), HasSubstr("at most 16"));
}

TEST(LadderChoice, FollowsTheSourcesShapeAndBitRate) {
  EXPECT_THAT(in_words(choose_ladder({1920, 1080}, 20e6, {})),
              ElementsAre("256x144 162", "426x240 387", "640x360 772", "854x480 1260",
                          "1280x720 2509", "1920x1080 5000"));
  EXPECT_THAT(in_words(choose_ladder({361, 641}, 110e3, {})),
              ElementsAre("144x256 21", "240x426 50", "360x640 100"));
  EXPECT_THAT(
      in_words(choose_ladder({1280, 720}, 3.3e6, std::vector{9e6, 750e3, 300e3, 8e6, 300e3})),
      ElementsAre("426x240 300", "640x360 750", "1280x720 3000"));
}

TEST(LadderChoice, RisesAndNeverExceedsTheSource) {
  for (unsigned seed = 0; seed < 2000; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    std::mt19937 random(seed);
    const auto spread = [&](double least, double most) {
      return least * std::pow(most / least, std::uniform_real_distribution()(random));
    };
    const PictureSize source{static_cast<int>(spread(2, 8000)), static_cast<int>(spread(2, 8000))};
    const double source_rate = spread(2e3, 1e9);
    std::vector<double> rates(random() % 5);
    for (double& rate : rates) rate = spread(1e4, 1e8);

    const std::vector<Rung> rungs = choose_ladder(source, source_rate, rates);
    ASSERT_FALSE(rungs.empty());
    Rung below{{2, 2}, 0};
    for (const Rung& rung : rungs) {
      EXPECT_GT(rung.bit_rate, below.bit_rate);
      EXPECT_TRUE(rung.size.width >= below.size.width && rung.size.height >= below.size.height);
      EXPECT_EQ(rung.size.width % 2 + rung.size.height % 2, 0);
      below = rung;
    }
    EXPECT_LE(below.bit_rate, source_rate);
    EXPECT_TRUE(below.size.width <= source.width && below.size.height <= source.height);
  }
}

class Ladder : public IngestTest {
 protected:
  // Checks that every rendition has the same frames at the same times, with keyframes where its
  // segments begin and nowhere else. Returns their sizes.
  Words encode(const std::filesystem::path& clip, std::vector<double> rates = {30e3, 150e3}) {
    packaged = must(package(clip, {.segment_duration = Seconds(1), .ladder = std::move(rates)}));
    shown = must(hls::read_presentation("index.m3u8", contents_of(entry_of(packaged))));
    Words sizes;
    std::set<std::string> timings;
    for (const hls::Rendition& rendition : shown.renditions) {
      hls::Track& track = shown.tracks[rendition.track];
      must(hls::read_track(track, stored_text(packaged, track.location)));
      const std::string packets =
          must(run_program({{"ffprobe", "-v", "error", "-of", "csv", "-show_entries",
                             "packet=dts_time,flags", source_of(packaged, track.location)}}))
              .output;
      EXPECT_EQ(std::ranges::count(packets, 'K'), track.segments.size());
      timings.insert(packets);
      sizes.push_back(fmt::format("{}x{}", rendition.width, rendition.height));
    }
    EXPECT_EQ(timings.size(), 1);
    return sizes;
  }

  [[nodiscard]] std::filesystem::path rich_clip(const std::string& name, const std::string& size,
                                                Words extra = {}) const {
    append(extra, {"-preset", "ultrafast", "-qp", "2"});
    return make_clip(at(name), 2, {.size = size, .frame_rate = 10, .extra = extra});
  }

  Package packaged;
  hls::Presentation shown;
};

TEST_F(Ladder, RenditionsHaveTheirRatesAndATruePeak) {
  const auto clip = make_clip(at("a.mp4"), 6,
                              {.size = "426x240",
                               .frame_rate = 10,
                               .extra = {"-vf", "noise=alls=30:allf=t", "-preset", "ultrafast"}});
  EXPECT_THAT(encode(clip, {400e3, 100e3}), ElementsAre("256x144", "426x240"));
  EXPECT_THAT(packaged.notices, Contains("ladder: 256x144 at 100 kbit/s, 426x240 at 400 kbit/s"));
  ASSERT_EQ(packaged.tracks.size(), 3);
  const auto bits_of = [](const Track& track) {
    double most = 0;
    double all = 0;
    for (const Segment& segment : std::span(track.segments).subspan(1)) {
      const auto bits = static_cast<double>(8 * segment.size);
      if (segment.duration >= Seconds(0.5)) most = std::max(most, bits / segment.duration.count());
      all += bits;
    }
    return std::pair(most, all / length_of(track));
  };
  const auto [sound_peak, sound_average] = bits_of(packaged.tracks[2]);
  for (std::size_t i = 0; const double rate : {100e3, 400e3}) {
    const auto [peak, average] = bits_of(packaged.tracks[i]);
    const hls::Rendition& rendition = shown.renditions[i++];
    EXPECT_NEAR(average, rate, 0.3 * rate);
    EXPECT_NEAR(rendition.peak_bit_rate, peak + sound_peak, 2);
    EXPECT_NEAR(rendition.average_bit_rate, average + sound_average, 2);
    EXPECT_THAT(rendition.codecs, testing::MatchesRegex("avc1.64....,mp4a.40.2"));
  }
}

TEST_F(Ladder, KeepsTheShapeOfRotatedAnamorphicAndOddPictures) {
  save("upright.mp4", turned_sideways(contents_of(rich_clip("level.mp4", "426x240"))));
  EXPECT_THAT(encode(at("upright.mp4"), {}), ElementsAre("144x256", "240x426"));

  EXPECT_THAT(encode(rich_clip("wide.mp4", "360x288", {"-aspect", "16:9"}), {}),
              ElementsAre("180x144", "300x240", "360x288"));
  const std::string aspects = probed(packaged, "stream=display_aspect_ratio");
  EXPECT_THAT(aspects, AllOf(HasSubstr("=16:9"), Not(HasSubstr("=5:4"))));

  EXPECT_THAT(encode(rich_clip("odd.mkv", "161x91", {"-pix_fmt", "yuv444p"})),
              ElementsAre("160x90", "160x90"));
}

TEST_F(Ladder, StaysAlignedWhenFramesAreSparseAndIrregular) {
  const auto clip =
      make_clip(at("a.mkv"), 60,
                {.size = "426x240",
                 .frame_rate = 2,
                 .extra = {"-vf", "select='lt(t,3)+not(mod(n,13))',noise=alls=60:allf=t",
                           "-fps_mode", "vfr", "-preset", "ultrafast", "-ar", "8000"}});
  EXPECT_THAT(encode(clip, {10e3, 1e6}), ElementsAre("256x144", "426x240"));
}

TEST_F(Ladder, FitsAPictureThatChangesSizeIntoEachRung) {
  save("a.ts", contents_of(rich_clip("1.ts", "160x120")) +
                   contents_of(rich_clip("2.ts", "426x240", {"-aspect", "426:240"})));
  EXPECT_THAT(encode(at("a.ts"), {}), ElementsAre("256x144", "426x240"));
  EXPECT_NEAR(length_of(packaged.tracks.at(0)), 4, 0.4);
}

TEST_F(Ladder, EveryRenditionHasAllLanguagesAndSubtitlesAndDeclaresItsHdr) {
  const auto clip = rich_clip("a.mkv", "160x90", {"-vf", "setparams=color_trc=smpte2084"});
  ffmpeg({"-i", clip, "-i", save("a.srt", "1\n00:00:00,500 --> 00:00:01,000\nHello\n"), "-map", "0",
          "-map", "0:a", "-map", "1", "-c", "copy", at("b.mkv")});
  ASSERT_EQ(encode(at("b.mkv")).size(), 2);
  for (const hls::Rendition& rendition : shown.renditions)
    EXPECT_EQ(rendition.alternatives.size(), 3);
  for (const auto& variant : must(hls::parse_playlist(contents_of(entry_of(packaged)))).variants) {
    EXPECT_EQ(variant.video_range, "PQ");
  }
}

TEST_F(Ladder, SaysWhenItStoresLessThanWasAskedFor) {
  EXPECT_EQ(encode(make_clip(at("a.mp4"), 2), {50e6, 90e6}).size(), 1);
  EXPECT_THAT(packaged.notices, Contains(HasSubstr("no rendition gets more")));
  const auto sound = make_clip(at("a.m4a"), 1, {.video_codec = ""});
  EXPECT_THAT(must(package(sound, {.ladder = std::vector<double>()})).notices,
              ElementsAre("audio: aac copied", HasSubstr("there is no picture")));
}

TEST_F(Ladder, IsRefusedForWhatIsStoredAsItIs) {
  EXPECT_THAT(refusal_of(save("a.m3u8", "#EXTM3U"), {.ladder = std::vector{1e6}}),
              HasSubstr("keeps the renditions that it has"));
  EXPECT_THAT(refusal_of(save("a.mp4", "a"), {.ladder = std::vector{0.0}}),
              HasSubstr("must be from 10 kbit/s"));
}

}  // namespace
}  // namespace millrace::ingest
