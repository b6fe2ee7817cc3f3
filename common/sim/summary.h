// A run in a few figures, each with its uncertainty.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "millrace/common/sim/run.h"
#include "millrace/common/sim/world.h"

namespace millrace::sim {

struct Interval {
  double low = 0;
  double high = 0;
};

struct Figure {
  double value = 0;
  std::optional<Interval> interval{};  // At 95% confidence. None if the viewers are too few.
};

// Of the viewers who got a segment. A viewer's bit rate is the mean over its segments.
struct Quality {
  double mean_bit_per_s = 0;
  double low_bit_per_s = 0;  // The 5th percentile.
  double mean_switches = 0;
  double fairness = 1;  // Jain's index of the bit rates: 1 if they are all equal.
  double qoe = 0;
};

// Of the viewers who came after the warm-up and whose outcome is known.
struct Summary {
  std::size_t viewers = 0;
  std::size_t turned_away = 0;
  std::size_t failed = 0;
  std::size_t unfinished = 0;  // Not among `viewers`.
  Figure mean_stall{};         // In seconds, of those who played or abandoned.
  Figure stall_tail{};         // The share that stalled for the threshold, or did not get to play.
  Seconds mean_startup{};
  Figure mean_download{};    // In seconds.
  std::uint64_t chunks = 0;  // These three count the warm-up too.
  std::uint64_t hedges = 0;
  std::uint64_t wasted_bytes = 0;
  std::size_t abandoned = 0;
  Seconds high_startup{};            // The 95th percentile.
  Seconds low_buffer{};              // The 5th percentile of the viewers' least buffers.
  std::optional<Quality> quality{};  // With a ladder.

  // If not, the two means are zero and say nothing.
  [[nodiscard]] bool anyone_played() const { return viewers > turned_away + failed; }
};

Summary summarize(const World& world, const Run& run);

// A figure of each viewer who came after the warm-up and played or abandoned, in rising order.
using Measure = std::function<double(const Viewing&)>;
std::vector<double> distribution(const World& world, const Run& run, const Measure& measure);

// Summary::stall_tail at each of the thresholds, for a plot.
std::vector<double> stall_tails(const World& world, const Run& run,
                                std::span<const Seconds> thresholds);

// The share of ones among observations that come in the order of time.
Figure share_of(std::span<const double> zeros_and_ones);

}  // namespace millrace::sim
