// GStreamer's adaptive demuxers, which know nothing of Millrace, on a ladder that `put` encoded.
#include <fmt/format.h>

#include "millrace/tests/support/media.h"
#include "on_shaped_links.h"

namespace millrace::test {
namespace {

class StockPlayer : public OnShapedLinks, public ::testing::WithParamInterface<const char*> {};

// Each step waits for the one before, and nothing is timed. The player does not show its frames, so
// only the links set its pace, and the test fails if the video ends before the last step.
TEST_P(StockPlayer, StepsDownWhenTheServersLinksNarrowAndUpWhenTheyRecover) {
  constexpr double wide = 100e3;   // Two of them carry five times the top rendition,
  constexpr double narrow = 16e3;  // and two of these less than it.
  ShapedCluster cluster({{wide}, {wide}});
  const auto clip = make_clip(cluster.file("clip.mp4"), 80,
                              {.audio_codec = "",
                               .size = "426x240",
                               .frame_rate = 2,
                               .extra = {"-vf", "noise=alls=50:allf=t", "-preset", "ultrafast"}});
  cluster.json(
      {"put", clip, "--name", "a", "--code", "2+0", "--segment", "2s", "--ladder", "100k,300k"});
  const std::string url =
      fmt::format("uri=http://127.0.0.1:{}/videos/a/index.{}", cluster.start_gateway(), GetParam());

  // Its MP4 parser announces each change of picture size as soon as a segment has come.
  const std::array heights{240, 144, 240};
  std::size_t steps = 0;
  std::string log;
  std::size_t read = 0;
  std::stop_source done;
  const auto watch = [&](std::string_view output) {
    log += output;
    for (std::size_t end = 0; (end = log.find('\n', read)) != log.npos; read = end + 1) {
      const std::string_view line = std::string_view(log).substr(read, end - read);
      if (steps == heights.size() || line.find(".GstPad:video_") == line.npos) continue;
      if (line.find(fmt::format("height=(int){}", heights.at(steps))) == line.npos) continue;
      if (++steps == heights.size()) done.request_stop();
      for (const std::size_t server : {0, 1}) cluster.set_link(server, steps == 1 ? narrow : wide);
    }
  };
  const auto ended = run_program({{"env", "no_proxy=*", "gst-launch-1.0", "-v", "urisourcebin", url,
                                   "!", "fakesink", "sync=false"}},
                                 done.get_token(), watch);
  EXPECT_EQ(steps, heights.size()) << log << (ended ? ended->errors : "");
  EXPECT_THAT(log, ::testing::ContainsRegex("(HLS|Dash)Demux2"));
}

INSTANTIATE_TEST_SUITE_P(Formats, StockPlayer, ::testing::Values("m3u8", "mpd"),
                         [](const auto& format) { return format.param; });

}  // namespace
}  // namespace millrace::test
