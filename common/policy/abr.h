// Adaptive bit rate: in which rendition to fetch the next segment.
//
// To add a rule, write its function in a file of its own and give it a line in abr_rules.inc. The
// players and the simulator all take it from there.
#pragma once

#include <span>
#include <string_view>

#include "millrace/common/policy/ladder.h"

namespace millrace::policy {

// How many throughput samples a rule is shown.
inline constexpr std::size_t kept_samples = 10;

// What a player knows as it asks for a segment. The first is always fetched in the lowest
// rendition, so a rule has at least one sample.
struct AbrInput {
  const Ladder& ladder;
  std::size_t segment = 0;
  std::size_t previous = 0;  // The rendition of the segment before.
  std::size_t highest = 0;   // The highest that the ceiling allows. A higher choice is cut to it.
  Seconds buffer{};          // How long from now the segment is due.
  Seconds buffer_limit = forever;  // The player waits while it has more than this.
  // The latest segments' sizes over the times that they took, in bits a second. The newest is last.
  std::span<const double> samples{};
};

// Returns an index into the ladder's renditions.
using ChooseRendition = std::size_t(const AbrInput& input);

struct AbrRule {
  std::string_view name;
  ChooseRendition* choose;
};

// The default comes first.
std::span<const AbrRule> abr_rules();
Result<const AbrRule*> find_abr(std::string_view name);

// The harmonic mean of the last five samples, or of all if they are fewer. There is at least one.
double estimate_throughput(std::span<const double> samples);

// One segment's linear quality of experience, as Yin and others (2015) define it: its bit rate in
// Mbit/s, less the change from the segment before, less 4.3 for each second of stall.
inline double segment_qoe(double bit_per_s, double previous_bit_per_s, Seconds stall) {
  const double change = std::max(bit_per_s - previous_bit_per_s, previous_bit_per_s - bit_per_s);
  return (bit_per_s - change) * 1e-6 - 4.3 * stall.count();
}

}  // namespace millrace::policy
