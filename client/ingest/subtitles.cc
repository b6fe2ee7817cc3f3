#include "millrace/client/ingest/subtitles.h"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "millrace/client/ingest/bounds.h"

namespace millrace::ingest {
namespace {

constexpr std::string_view webvtt_start = "WEBVTT\n";

// RFC 8216, section 3.5. Neither of its two times may be negative.
std::string timestamp_map(Seconds shift) {
  const auto local_ms = std::llround(std::max(0.0, -shift.count()) * 1000);
  return fmt::format("X-TIMESTAMP-MAP=MPEGTS:{},LOCAL:{:02}:{:02}:{:02}.{:03}\n",
                     std::llround(std::max(0.0, shift.count()) * 90'000), local_ms / 3'600'000,
                     local_ms / 60'000 % 60, local_ms / 1000 % 60, local_ms % 1000);
}

std::string webvtt_name(std::size_t number) { return fmt::format("subtitles-{}.vtt", number + 1); }

}  // namespace

Result<std::vector<OutputPlaylist>> write_subtitles(const Words& input, Plan& plan, Seconds length,
                                                    Seconds shift,
                                                    const std::filesystem::path& folder,
                                                    const std::stop_token& stop) {
  std::vector<OutputPlaylist> playlists;
  const std::vector<Stream> streams = std::exchange(plan.subtitles, {});
  if (streams.empty()) return playlists;
  Command command = ffmpeg_command(input, folder);
  for (std::size_t i = 0; i < streams.size(); ++i) {
    append(command.words, {"-map", fmt::format("0:{}", streams[i].index), "-c:s", "webvtt"});
    append(command.words, {"-f", "webvtt", webvtt_name(i)});
  }
  // One broken stream makes ffmpeg report failure, so each file is judged by what it holds.
  if (const auto finished = run_tool(command, stop); !finished) return finished.error();

  for (std::size_t i = 0; i < streams.size(); ++i) {
    const Stream& stream = streams[i];
    auto text = read_file(folder / webvtt_name(i), max_playlist_bytes);
    if (!text || !text->starts_with(webvtt_start) || text->find("-->") == std::string::npos) {
      plan.left_out.push_back(stream);
      continue;
    }
    text->insert(webvtt_start.size(), timestamp_map(shift));
    if (auto written = write_file(folder / webvtt_name(i), *text); !written) return written.error();
    plan.subtitles.push_back(stream);
    OutputPlaylist playlist{.kind = TrackKind::subtitles,
                            .uri = fmt::format("subtitles-{}.m3u8", i + 1),
                            .language = stream.language,
                            .title = stream.title,
                            .is_default = stream.is_default,
                            .is_forced = stream.is_forced};
    // Text is small, so one segment holds all of it.
    for (Seconds left = length; left > Seconds(0); left -= max_segment_duration) {
      playlist.segments.push_back(
          {webvtt_name(i), text->size(), std::min(left, max_segment_duration)});
    }
    playlists.push_back(std::move(playlist));
  }
  return playlists;
}

}  // namespace millrace::ingest
