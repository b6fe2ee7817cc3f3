// Spots a file that was cut short from its framing alone. ffmpeg reads what there is of such a
// file and reports success.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "millrace/common/base/result.h"

namespace millrace::ingest {

struct Ending {
  enum Kind {
    whole,         // As far as the framing shows.
    cut_short,     // An MP4, AVI, WAV or MP3 file that declares more than it has.
    mid_packet,    // An MPEG-TS file, which declares no length.
    mid_fragment,  // A fragmented MP4 that declares no length, after at least one whole fragment.
  };
  Kind kind = whole;
  std::optional<std::uint64_t> whole_fragments_end{};  // An offset, for mid_fragment.
};

Result<Ending> ending_of(const std::filesystem::path& path);

// True if an MPEG-TS file ends with the tables that muxers write ahead of a frame.
bool ends_with_program_tables(const std::filesystem::path& path);

}  // namespace millrace::ingest
