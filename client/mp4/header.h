// The header of a fragmented MP4, which HLS and DASH call the initialization segment. Pure.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace millrace::mp4 {

// The views point into the header. What the header lacks is 0 or empty.
struct Track {
  std::uint32_t id = 0;
  std::string_view handler{};        // "vide", "soun", "subt" and so on.
  std::uint32_t timescale = 0;       // Ticks a second.
  std::string_view format{};         // Its sample entry's type, such as "avc1" or "mp4a".
  std::string_view decoder_setup{};  // The contents of that entry's avcC, esds or the like.
  int width = 0;
  int height = 0;
  int sample_rate = 0;
  std::uint32_t default_sample_size = 0;
};

std::vector<Track> tracks_of(std::string_view header);

// As RFC 6381 names it. All AAC is named as AAC-LC, since the header may not tell more.
std::string codec_of(const Track& track);

// The header without its other tracks.
std::string header_of_track(std::string_view header, std::uint32_t id);

}  // namespace millrace::mp4
