// Decides whether a file is whole media, before any time is spent on segmenting it.
#pragma once

#include <filesystem>
#include <functional>
#include <stop_token>

#include "millrace/client/ingest/ffmpeg.h"
#include "millrace/client/ingest/probe.h"

namespace millrace::ingest {

struct MediaInput {
  Words input;     // The options with which ffmpeg opens it.
  Probe contents;  // Has moving pictures or sound.
};

// Refuses what is not media, is cut short, or points to other files, each with its cure.
Result<MediaInput> examine(const std::filesystem::path& path, std::stop_token stop,
                           const std::function<void(double fraction)>& on_progress);

}  // namespace millrace::ingest
