// The Range header (RFC 9110, section 14). Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace millrace::http {

struct ByteRange {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;

  bool operator==(const ByteRange&) const = default;
};

inline constexpr std::size_t max_ranges = 16;

// The parts of a file that the header asks for, in its order, none of them empty.
//
// An empty list means that all lie past the end, which is status 416. No list means that the header
// is to be ignored and the whole file sent: it is malformed, has another unit or over `max_ranges`
// ranges, or asks for more bytes in all than the file has.
std::optional<std::vector<ByteRange>> parse_ranges(std::string_view header,
                                                   std::uint64_t file_size);

// The value of a Content-Range header.
std::string content_range(ByteRange range, std::uint64_t file_size);

}  // namespace millrace::http
