// Joins the parts of a broadcast whose PIDs or codecs change into one MPEG-TS in which they do not.
#pragma once

#include <filesystem>
#include <stop_token>
#include <string>
#include <vector>

#include "millrace/client/ingest/probe.h"

namespace millrace::ingest {

struct Spliced {
  Words input;  // The options with which ffmpeg opens it.
  Probe contents;
  std::vector<std::string> notices;
};

// Writes `joined`, and removes the parts. A stream is copied, unless its codec changes or it is
// absent for a while. Fails if the result is shorter than its parts.
Result<Spliced> splice(const std::vector<std::filesystem::path>& parts,
                       const std::filesystem::path& joined, const std::stop_token& stop);

}  // namespace millrace::ingest
