#include "millrace/common/http/byte_ranges.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <limits>

#include "millrace/common/base/text.h"

namespace millrace::http {
namespace {

constexpr std::uint64_t past_any_end = std::numeric_limits<std::uint64_t>::max();

// Digits alone. A number too large to hold is still a valid position.
std::optional<std::uint64_t> parse_position(std::string_view digits) {
  std::uint64_t position = past_any_end;
  const char* end = digits.data() + digits.size();
  if (digits.empty() || std::from_chars(digits.data(), end, position).ptr != end) return {};
  return position;
}

// "5-9", "5-" or "-5". The range is empty if the file has none of it.
std::optional<ByteRange> parse_range(std::string_view text, std::uint64_t file_size) {
  const std::vector<std::string_view> ends = split(text, '-');
  if (ends.size() != 2) return {};
  if (ends[0].empty()) {
    const auto suffix = parse_position(ends[1]);
    // The end of an empty file is satisfiable, yet no Content-Range can describe it.
    if (!suffix || (*suffix > 0 && file_size == 0)) return {};
    const std::uint64_t size = std::min(*suffix, file_size);
    return ByteRange{file_size - size, size};
  }
  const auto first = parse_position(ends[0]);
  const auto last = ends[1].empty() ? past_any_end : parse_position(ends[1]);
  if (!first || !last || *last < *first) return {};
  if (*first >= file_size) return ByteRange{};
  return ByteRange{*first, std::min(*last, file_size - 1) - *first + 1};
}

}  // namespace

std::optional<std::vector<ByteRange>> parse_ranges(std::string_view header,
                                                   std::uint64_t file_size) {
  constexpr std::string_view unit = "bytes=";
  if (lower_case(header.substr(0, unit.size())) != unit) return {};
  std::vector<ByteRange> ranges;
  std::size_t asked = 0;
  std::uint64_t allowance = file_size;
  for (const std::string_view item : split(header.substr(unit.size()), ',')) {
    if (trim(item).empty()) continue;
    const auto range = parse_range(trim(item), file_size);
    if (!range || ++asked > max_ranges || range->size > allowance) return {};
    allowance -= range->size;
    if (range->size > 0) ranges.push_back(*range);
  }
  if (asked == 0) return {};
  return ranges;
}

std::string content_range(ByteRange range, std::uint64_t file_size) {
  return fmt::format("bytes {}-{}/{}", range.offset, range.offset + range.size - 1, file_size);
}

}  // namespace millrace::http
