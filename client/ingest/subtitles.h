// Converts a media file's text subtitles to WebVTT renditions.
#pragma once

#include <filesystem>
#include <stop_token>
#include <vector>

#include "millrace/client/ingest/hls_writer.h"
#include "millrace/client/ingest/plan.h"

namespace millrace::ingest {

// Writes one file into `folder` for each of the plan's subtitles. Those that yield no text move to
// the plan's left_out. `shift` is the segments' time at the source's start.
Result<std::vector<OutputPlaylist>> write_subtitles(const Words& input, Plan& plan, Seconds length,
                                                    Seconds shift,
                                                    const std::filesystem::path& folder,
                                                    const std::stop_token& stop);

}  // namespace millrace::ingest
