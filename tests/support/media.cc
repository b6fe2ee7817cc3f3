#include "millrace/tests/support/media.h"

#include <fmt/core.h>

#include <stdexcept>

#include "millrace/common/base/process.h"
#include "millrace/common/base/text.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

std::string ffmpeg(const std::vector<std::string>& arguments) {
  Command command{{"ffmpeg", "-nostdin", "-y", "-v", "error"}};
  command.words.insert(command.words.end(), arguments.begin(), arguments.end());
  const Finished finished = must(run_program(command));
  if (finished.status != 0) throw std::runtime_error("ffmpeg failed: " + finished.errors);
  return finished.output;
}

std::filesystem::path make_clip(const std::filesystem::path& path, double seconds,
                                const ClipOptions& options) {
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
  if (!options.video_codec.empty()) {
    inputs = {"-f", "lavfi", "-i", fmt::format("testsrc2=r={}:d={}", options.frame_rate, seconds)};
    outputs = {
        "-c:v",     options.video_codec,  "-s", options.size,
        "-pix_fmt", options.pixel_format, "-g", std::to_string(options.frames_between_keyframes)};
    if (options.video_codec == "libx264") {
      outputs.insert(outputs.end(), {"-preset", "veryfast", "-sc_threshold", "0"});
    }
  }
  if (!options.audio_codec.empty()) {
    inputs.insert(inputs.end(), {"-f", "lavfi", "-i", fmt::format("sine=r=48000:d={}", seconds)});
    outputs.insert(outputs.end(), {"-c:a", options.audio_codec});
  }
  inputs.insert(inputs.end(), outputs.begin(), outputs.end());
  inputs.insert(inputs.end(), options.extra.begin(), options.extra.end());
  inputs.insert(inputs.end(), {"-threads", "1", "file:" + path.native()});
  ffmpeg(inputs);
  return path;
}

std::vector<std::string> frame_hashes(const std::string& file_or_url) {
  const bool url = file_or_url.starts_with("http://") || file_or_url.starts_with("https://");
  const std::string listing = ffmpeg({"-i", url ? file_or_url : "file:" + file_or_url, "-map",
                                      "0:V:0", "-fps_mode", "passthrough", "-f", "framemd5", "-"});
  std::vector<std::string> hashes;
  for (const std::string_view line : split(listing, '\n')) {
    if (!line.empty() && !line.starts_with('#')) hashes.emplace_back(trim(split(line, ',').at(5)));
  }
  if (hashes.empty()) throw std::runtime_error(file_or_url + " has no frames");
  return hashes;
}

std::string packets_hash(const std::string& file_or_url, const std::string& stream) {
  return ffmpeg({"-i", file_or_url, "-map", stream, "-c", "copy", "-f", "md5", "-"});
}

}  // namespace millrace::test
