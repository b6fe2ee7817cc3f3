// Takes one program of an MPEG-TS file, and cuts it where its streams change PID or codec.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "millrace/client/ingest/package.h"
#include "millrace/client/ingest/probe.h"

namespace millrace::ingest {

struct ChosenProgram {
  // None to keep all, which is the default if the file carries one program at a time.
  std::optional<int> number{};
  bool changes = false;  // In its PIDs or codecs, so that it must be split and spliced.
  std::string notice{};  // Empty if there was nothing to choose.
};

// Takes options.program, or else the first with picture and sound, and removes the other programs'
// streams from `contents`.
Result<ChosenProgram> choose_program(const std::filesystem::path& path, const std::string& name,
                                     Probe& contents, const Options& options);

// Writes a file into `folder` for each stretch in which the program's streams stay the same.
Result<std::vector<std::filesystem::path>> split_program(const std::filesystem::path& path,
                                                         const ChosenProgram& program,
                                                         const std::filesystem::path& folder,
                                                         const std::stop_token& stop);

}  // namespace millrace::ingest
