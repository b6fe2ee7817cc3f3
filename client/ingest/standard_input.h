#pragma once

#include <filesystem>
#include <stop_token>

#include "millrace/common/base/result.h"

namespace millrace::ingest {

// Copies all of standard input into a new file. Refuses a terminal.
Status save_standard_input(const std::filesystem::path& path, const std::stop_token& stop);

}  // namespace millrace::ingest
