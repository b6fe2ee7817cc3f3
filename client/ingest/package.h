// Turns what a user hands to `put` into the files to store, and the timing of their segments.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/client/hls/playlist.h"
#include "millrace/client/hls/track_kind.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/result.h"
#include "millrace/common/base/units.h"

namespace millrace::ingest {

using hls::entry_playlist;
using hls::TrackKind;

struct PackagedFile {
  std::string path;  // Relative, '/'-separated UTF-8: the name it is stored and served under.
  std::filesystem::path source;
  std::uint64_t size = 0;
};

// Never empty. Segments may repeat or overlap, and need not cover their file.
struct Segment {
  std::size_t file = 0;  // An index into Package::files.
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  Seconds duration{0};
  bool initialization = false;  // The header of the segments that follow. It has no duration.
};

// One media playlist. A video track may carry its sound with it.
struct Track {
  TrackKind kind = TrackKind::video;
  std::size_t playlist = 0;         // An index into Package::files.
  bool in_default_viewing = false;  // The first variant, or one of its default renditions.
  std::vector<Segment> segments;    // In the order of play.
};

struct Package {
  std::vector<PackagedFile> files;
  std::vector<Track> tracks;             // The first variant leads. None, for a raw file.
  std::vector<std::string> notices;      // What was copied, converted, rewritten or left out.
  std::optional<ScratchFolder> scratch;  // Holds the sources that were made on the way.
};

struct Options {
  bool raw = false;
  Seconds segment_duration{4};  // An aim: copied video can be cut only at its keyframes.
  std::stop_token stop{};
  std::function<void(double fraction)> on_progress{};  // Rises to 1, on the caller's thread.
  std::optional<int> program{};                        // Which program of an MPEG-TS to keep.
  // The bit/s of each rendition's picture. If the list is empty, they are chosen for the source.
  std::optional<std::vector<double>> ladder{};
};

// Packages a media file, an HLS or DASH folder, playlist or manifest, or with `raw` any file. "-"
// is standard input. The input is only ever read, and a failure leaves nothing behind. Any number
// of threads may call this at once.
Result<Package> package(const std::filesystem::path& input, const Options& options);

}  // namespace millrace::ingest
