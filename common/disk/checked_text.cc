#include "millrace/common/disk/checked_text.h"

#include <fmt/core.h>

#include "millrace/common/codec/checksum.h"

namespace millrace::disk {

std::string with_checksum(std::string_view line) {
  return fmt::format("{}\n{:08x}\n", line, codec::crc32c(line));
}

std::optional<std::string_view> without_checksum(std::string_view contents) {
  const std::string_view line = contents.substr(0, contents.find('\n'));
  return with_checksum(line) == contents ? std::optional(line) : std::nullopt;
}

}  // namespace millrace::disk
