#pragma once

#include <filesystem>
#include <span>
#include <stop_token>

#include "millrace/common/base/result.h"

namespace millrace::ingest {

// Fills `into`, unless the input ends first. Returns how much it has read. Refuses a terminal.
Result<std::size_t> read_standard_input(std::span<char> into, const std::stop_token& stop);

// Copies all of standard input into a new file. Refuses a terminal.
Status save_standard_input(const std::filesystem::path& path, const std::stop_token& stop);

}  // namespace millrace::ingest
