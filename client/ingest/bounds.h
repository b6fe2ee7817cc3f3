// How large an input may be. docs/formats.md states these to users.
#pragma once

#include <cstddef>
#include <cstdint>

#include "millrace/common/base/units.h"

namespace millrace::ingest {

inline constexpr std::uint64_t max_playlist_bytes =
    16 * mib;  // Also a DASH manifest or asset list.
inline constexpr std::size_t max_playlists = 1'000;
inline constexpr std::size_t max_segments = 250'000;  // Over all tracks.
inline constexpr std::size_t max_files = 250'000;
inline constexpr std::size_t max_uri_bytes = 4'096;
inline constexpr std::uint64_t max_dash_uri_bytes = 32 * mib;  // With all templates filled in.
inline constexpr std::size_t max_folder_depth = 16;
inline constexpr Seconds max_segment_duration{24 * 3600};
inline constexpr std::size_t max_streams_of_a_kind = 100;  // Sound, or subtitles, in one file.
inline constexpr std::size_t max_program_changes = 1'000;  // Of PIDs or codecs in an MPEG-TS.
inline constexpr std::uint64_t max_piped_bytes = 4'096 * gib;

}  // namespace millrace::ingest
