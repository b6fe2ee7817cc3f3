// How large an input may be. docs/formats.md states these to users.
#pragma once

#include "millrace/client/hls/bounds.h"

namespace millrace::ingest {

using hls::max_folder_depth;
using hls::max_playlist_bytes;
using hls::max_playlists;
using hls::max_segment_duration;
using hls::max_segments;
using hls::max_uri_bytes;

inline constexpr std::size_t max_files = 250'000;
inline constexpr std::uint64_t max_dash_uri_bytes = 32 * mib;  // With all templates filled in.
inline constexpr std::size_t max_streams_of_a_kind = 100;      // Sound, or subtitles, in one file.
inline constexpr std::size_t max_program_changes = 1'000;      // Of PIDs or codecs in an MPEG-TS.
inline constexpr std::size_t max_rungs = 16;
inline constexpr double min_rung_bit_rate = 10e3;
inline constexpr double max_rung_bit_rate = 500e6;
inline constexpr std::uint64_t max_piped_bytes = 4'096 * gib;

}  // namespace millrace::ingest
