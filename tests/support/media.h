// Small clips made on the spot, and a way to tell whether two videos show the same frames.
// All of these throw if ffmpeg fails, which ends the test with its message.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace millrace::test {

struct ClipOptions {
  std::string video_codec = "libx264";  // An ffmpeg encoder, or empty for no picture.
  std::string audio_codec = "aac";      // Likewise.
  std::string size = "160x90";
  std::string pixel_format = "yuv420p";
  int frame_rate = 25;
  int frames_between_keyframes = 25;
  std::vector<std::string> extra{};  // More output options, such as {"-b:v", "400k"}.
};

// Writes a moving test pattern with a tone, in the format that the extension names. Returns `path`.
std::filesystem::path make_clip(const std::filesystem::path& path, double seconds,
                                const ClipOptions& options = {});

// The MD5 of each decoded frame of the first video stream of a file, playlist or http:// URL.
std::vector<std::string> frame_hashes(const std::string& file_or_url);

// One MD5 of all the packets of a stream, such as "0:a", as they are stored.
std::string packets_hash(const std::string& file_or_url, const std::string& stream);

// Runs ffmpeg quietly with these arguments, and returns its standard output.
std::string ffmpeg(const std::vector<std::string>& arguments);

}  // namespace millrace::test
