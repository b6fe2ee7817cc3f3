// Files that people typed.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "millrace/common/base/result.h"

namespace millrace {

// A file's bytes as UTF-8 text: unpacked if they are gzip, and then as decode_text() gives them.
// Refuses gzip that unpacks to more than `limit` bytes.
Result<std::string> unpack_text(std::string_view bytes, std::uint64_t limit);

// The same from a file, which may itself have at most `limit` bytes.
Result<std::string> read_text(const std::filesystem::path& file, std::uint64_t limit);

}  // namespace millrace
