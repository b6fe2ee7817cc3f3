// The contents of a small file that must show its own damage: a line of text, and its checksum.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace millrace::disk {

std::string with_checksum(std::string_view line);

// The line, unless the checksum fails.
std::optional<std::string_view> without_checksum(std::string_view contents);

}  // namespace millrace::disk
