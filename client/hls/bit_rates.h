// The bit rates of a media playlist, as RFC 8216 defines them in section 4.1. Pure.
#pragma once

#include <cstdint>
#include <span>

#include "millrace/common/base/units.h"

namespace millrace::hls {

// Of a media segment. Initialization segments do not count.
struct SegmentSize {
  std::uint64_t bytes = 0;
  Seconds duration{0};
};

// No duration may round to more than this (section 4.3.3.1).
Seconds target_duration(std::span<const SegmentSize> segments);

double average_bit_rate(std::span<const SegmentSize> segments);

// The highest bit/s of any run of segments that lasts 0.5 to 1.5 target durations, and at least the
// average.
double peak_bit_rate(std::span<const SegmentSize> segments);

}  // namespace millrace::hls
