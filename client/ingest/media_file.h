// Input that ffmpeg has to segment: any file with moving pictures or sound.
#pragma once

#include <filesystem>
#include <string>

#include "millrace/client/ingest/package.h"

namespace millrace::ingest {

// fMP4 segments and WebVTT subtitles under a master playlist. Messages call the input `name`.
Result<Package> package_media_file(const std::filesystem::path& input, const std::string& name,
                                   const Options& options);

}  // namespace millrace::ingest
