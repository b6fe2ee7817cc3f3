// Cuts the fragmented MP4 that ffmpeg writes into an HLS video's files, as it arrives.
//
// ffmpeg's own HLS muxer derives EXTINF from the declared frame rate, which can be far off. Here
// each duration is read from the fragment's samples.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/files.h"
#include "millrace/common/base/result.h"
#include "millrace/common/base/units.h"

namespace millrace::ingest {

struct Fragment {
  std::string name;
  std::uint64_t size = 0;
  Seconds start{0};  // Each starts where the one before it ends.
  Seconds end{0};

  [[nodiscard]] Seconds duration() const { return end - start; }
};

// The files of one media playlist.
struct FragmentRun {
  std::string prefix;  // Of the files' names.
  std::string header{};
  std::vector<Fragment> fragments{};

  [[nodiscard]] std::string header_name() const { return prefix + "init.mp4"; }
};

class FragmentWriter {
 public:
  // With one prefix, all tracks stay together. Otherwise there is a prefix for each track, and
  // ffmpeg must give each track its own fragments (separate_moof).
  FragmentWriter(std::filesystem::path folder, const std::vector<std::string>& prefixes);

  // The stream's next bytes, in pieces of any size. After a failure, call it no more.
  Status take(std::string_view bytes);

  [[nodiscard]] const std::vector<FragmentRun>& runs() const { return runs_; }

 private:
  Status take_box(std::string_view type, std::string_view box);
  Status write_headers(const std::string& header);
  Status begin_fragment(std::string_view moof);
  Status write(std::string_view bytes);

  std::filesystem::path folder_;
  std::string before_moov_;
  std::map<std::uint64_t, double> ticks_per_second_;  // By track id.
  std::vector<FragmentRun> runs_;
  std::size_t current_run_ = 0;
  std::optional<File> file_;        // The last fragment's.
  std::string pending_;             // The start of a box that has not all come.
  std::uint64_t samples_left_ = 0;  // Bytes of an mdat box, which pass straight through.
};

// The master playlist's CODECS (RFC 6381), from the header and ffprobe's name for the AAC profile.
// Empty if the header lacks what a decoder needs to start.
std::string codecs_of(std::string_view header, std::string_view audio_profile);

// Whether the header's AAC has one of the channel configurations 1 to 7. Browsers take no other.
bool has_standard_channels(std::string_view header);

}  // namespace millrace::ingest
