#include "millrace/client/ingest/ffmpeg.h"

#include <algorithm>
#include <array>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

using namespace std::string_view_literals;

// Formats whose contents name other files or hosts.
constexpr std::array referring_formats{"avisynth"sv, "concat"sv, "dash"sv,       "hls"sv,
                                       "imf"sv,      "rtp"sv,    "rtsp"sv,       "sap"sv,
                                       "sdp"sv,      "vobsub"sv, "vapoursynth"sv};

// Formats that open a file's neighbours by name, and those that would film a text file.
constexpr std::array unwanted_formats{"adf"sv, "bin"sv, "idf"sv,      "image2"sv, "lavfi"sv,
                                      "mlv"sv, "tty"sv, "svg_pipe"sv, "xbin"sv};

}  // namespace

Result<Finished> run_tool(const Command& command, std::stop_token stop,
                          const std::function<void(std::string_view)>& on_output) {
  auto finished = run_program(command, std::move(stop), on_output);
  if (finished || finished.error().code != ErrorCode::not_found) return finished;
  return make_error(ErrorCode::failed,
                    "{} is not installed, and media files need it; install it (apt-get install "
                    "ffmpeg), or store the file as it is with --raw",
                    command.words[0]);
}

Result<Words> confined_input(const std::filesystem::path& path, std::stop_token stop,
                             std::optional<std::uint64_t> end) {
  // ffmpeg takes only a list of formats to allow, and each build knows different ones.
  const auto listing = run_tool({{"ffprobe", "-v", "error", "-demuxers"}}, std::move(stop));
  if (!listing) return listing.error();
  std::string allowed;
  for (const std::string_view line : split(listing->output, '\n')) {
    if (!line.starts_with(" D  ")) continue;
    const std::string_view name = split(trim(line.substr(4)), ' ').front();
    if (std::ranges::count(referring_formats, name) + std::ranges::count(unwanted_formats, name) ==
        0) {
      allowed.append(allowed.empty() ? "" : ",").append(name);
    }
  }
  if (allowed.empty()) {
    return make_error(ErrorCode::failed, "ffprobe does not work ({}); install ffmpeg again",
                      last_complaint(*listing));
  }
  // Broadcasts can take many seconds to reach a frame that tells the picture's size.
  Words words{"-analyzeduration", "30M", "-probesize", "64M"};
  append(words, {"-protocol_whitelist", end ? "file,subfile" : "file"});
  const std::string part = end ? fmt::format("subfile,,start,0,end,{},,:", *end) : "";
  append(words, {"-format_whitelist", allowed, "-i",
                 part + "file:" + std::filesystem::absolute(path).native()});
  return words;
}

Command ffmpeg_command(const Words& input, const std::filesystem::path& folder) {
  Command command{{"ffmpeg", "-nostdin", "-v", "error"}, folder};
  append(command.words, input);
  return command;
}

bool refers_elsewhere(std::string_view log) {
  return std::ranges::any_of(referring_formats, [&](std::string_view format) {
    return log.find(fmt::format("[{} @ ", format)) != log.npos;
  });
}

std::string last_complaint(const Finished& finished) {
  const std::string_view log = trim(finished.errors);
  if (log.empty()) return fmt::format("exit status {}", finished.status);
  return printable(trim(log.substr(log.rfind('\n') + 1)).substr(0, 200));
}

}  // namespace millrace::ingest
