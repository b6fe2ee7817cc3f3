// How large a playlist may be. docs/formats.md states these to users.
#pragma once

#include <cstddef>
#include <cstdint>

#include "millrace/common/base/units.h"

namespace millrace::hls {

// Also of a DASH manifest or an asset list.
inline constexpr std::uint64_t max_playlist_bytes = 16 * mib;
inline constexpr std::size_t max_playlists = 1'000;
inline constexpr std::size_t max_segments = 250'000;  // Over all tracks.
inline constexpr std::size_t max_uri_bytes = 4'096;
inline constexpr std::size_t max_folder_depth = 16;
inline constexpr Seconds max_segment_duration{24 * 3600};

}  // namespace millrace::hls
