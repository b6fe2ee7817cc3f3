// Which renditions `put --ladder` encodes. Pure.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/client/ingest/probe.h"

namespace millrace::ingest {

struct Rung {
  PictureSize size;
  double bit_rate = 0;  // Of the picture alone, on average.
};

// The encoder may sustain this many times a rung's bit rate.
inline constexpr double rung_headroom = 1.1;

// "300k,1.2M" or "300kbit/s, 1.2 Mbit/s", in bit/s. "auto" is the empty list.
Result<std::vector<double>> parse_ladder(std::string_view text);

// Refuses rates, or a number of them, outside the limits.
Status check_ladder(std::span<const double> rates);

// At least one rung, in rising bit rate, and none larger than the source or with more bits. Without
// `rates`, the rungs are the source's size and the usual sizes below it. A source's bit rate of 0
// is unknown.
std::vector<Rung> choose_ladder(PictureSize source, double source_bit_rate,
                                std::span<const double> rates);

// "750 kbit/s", "2.85 Mbit/s".
std::string format_bit_rate(double bit_rate);

}  // namespace millrace::ingest
