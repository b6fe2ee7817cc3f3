// Decides whether a file is whole media and what to take of it, before it is segmented.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "millrace/client/ingest/ffmpeg.h"
#include "millrace/client/ingest/package.h"
#include "millrace/client/ingest/probe.h"

namespace millrace::ingest {

struct MediaInput {
  Words input;     // The options with which ffmpeg opens it.
  Probe contents;  // Has moving pictures or sound, of one program.
  bool ends_mid_frame = false;
  std::vector<std::string> notices{};
  std::optional<ScratchFolder> scratch{};  // Holds the input, if it had to be spliced.
};

// Refuses what is not media, declares more than it has, or points to other files, each with its
// cure. Messages call the file `name`.
Result<MediaInput> examine(const std::filesystem::path& path, const std::string& name,
                           const Options& options,
                           const std::function<void(double fraction)>& on_progress);

}  // namespace millrace::ingest
