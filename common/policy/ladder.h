// A video as a player sees it: renditions in rising bit rate, all cut at the same moments.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "millrace/common/base/units.h"

namespace millrace::policy {

// A ceiling is a bit rate, in bits a second. This one allows every rendition.
inline constexpr double no_ceiling = std::numeric_limits<double>::infinity();

// The highest rendition whose bit rate is at most `bit_per_s`, or else the lowest.
inline std::size_t highest_within(std::span<const double> bitrates, double bit_per_s) {
  const std::size_t within = std::ranges::upper_bound(bitrates, bit_per_s) - bitrates.begin();
  return std::max<std::size_t>(within, 1) - 1;
}

// It has at least one rendition and one segment.
struct Ladder {
  std::vector<double> bitrates{};  // In bits a second, above zero and never falling.
  std::vector<Seconds> offsets{};  // Where in the video each segment begins. They never decrease.
  Seconds length{};
  // The first segment's size in each rendition, then the second's, and so on. A player that does
  // not know the sizes leaves this empty, and they follow from the bit rates.
  std::vector<std::uint64_t> sizes{};

  [[nodiscard]] std::size_t renditions() const { return bitrates.size(); }
  [[nodiscard]] std::size_t segments() const { return offsets.size(); }

  // Where a segment begins; after the last, where the video ends.
  [[nodiscard]] Seconds border(std::size_t segment) const {
    return segment < segments() ? offsets[segment] : length;
  }
  [[nodiscard]] Seconds duration(std::size_t segment) const {
    return border(segment + 1) - border(segment);
  }
  [[nodiscard]] Seconds mean_duration() const { return length / static_cast<double>(segments()); }

  [[nodiscard]] double bits(std::size_t segment, std::size_t rendition) const {
    if (sizes.empty()) return bitrates[rendition] * duration(segment).count();
    return 8 * static_cast<double>(sizes[segment * renditions() + rendition]);
  }
};

}  // namespace millrace::policy
