// Writes the HLS playlists (RFC 8216) of every video that does not bring its own. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "millrace/client/ingest/package.h"

namespace millrace::ingest {

struct OutputSegment {
  std::string uri;
  std::uint64_t size = 0;
  Seconds duration{0};
  bool initialization = false;
  std::optional<std::uint64_t> offset{};  // Given if it is only a part of its file.
  bool discontinuity = false;             // Before it.
};

// One media playlist, and what the master playlist says about it.
struct OutputPlaylist {
  TrackKind kind = TrackKind::video;
  std::string uri{};
  std::vector<OutputSegment> segments{};
  std::string codecs{};

  // Of video.
  int width = 0;
  int height = 0;
  std::string video_range{};  // "PQ" or "HLG"; empty for SDR.

  // Of sound and subtitles. The texts may hold anything.
  std::string language{};
  std::string title{};
  int channels = 0;
  bool is_default = false;
  bool is_forced = false;
};

std::string media_playlist_text(const OutputPlaylist& playlist);

// Each video playlist becomes a variant, in order, and the others become its renditions. Without
// video, the default sound is the variant. There must be video or sound.
std::string master_playlist_text(std::span<const OutputPlaylist> playlists);

}  // namespace millrace::ingest
