#include "millrace/client/hls/bit_rates.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <vector>

namespace millrace::hls {
namespace {

struct Total {
  double bits = 0;
  double seconds = 0;
};

// Element i covers the first i segments.
std::vector<Total> running_totals(std::span<const SegmentSize> segments) {
  std::vector<Total> totals(1);
  for (const SegmentSize& segment : segments) {
    totals.push_back({totals.back().bits + 8 * static_cast<double>(segment.bytes),
                      totals.back().seconds + segment.duration.count()});
  }
  return totals;
}

// The bit rate of the run that has the most bits above `rate`, or `rate` if none has any. The best
// start for each end is a minimum over a sliding window, so this takes linear time.
double busier_run(const std::vector<Total>& totals, double target, double rate) {
  constexpr double rounding = 1e-6;
  const auto excess = [&](std::size_t i) { return totals[i].bits - rate * totals[i].seconds; };
  std::deque<std::size_t> starts;
  double most = 0;
  double found = rate;
  for (std::size_t end = 1, next = 0; end < totals.size(); ++end) {
    const auto since = [&](std::size_t i) { return totals[end].seconds - totals[i].seconds; };
    for (; since(next) >= 0.5 * target - rounding; ++next) {
      while (!starts.empty() && excess(starts.back()) >= excess(next)) starts.pop_back();
      starts.push_back(next);
    }
    while (!starts.empty() && since(starts.front()) > 1.5 * target + rounding) starts.pop_front();
    if (starts.empty() || excess(end) - excess(starts.front()) <= most) continue;
    most = excess(end) - excess(starts.front());
    found = (totals[end].bits - totals[starts.front()].bits) / since(starts.front());
  }
  return found;
}

}  // namespace

Seconds target_duration(std::span<const SegmentSize> segments) {
  Seconds longest{1};
  for (const SegmentSize& segment : segments) longest = std::max(longest, segment.duration);
  return Seconds(std::round(longest.count() + 1e-6));
}

double average_bit_rate(std::span<const SegmentSize> segments) {
  const Total all = running_totals(segments).back();
  return all.seconds > 0 ? all.bits / all.seconds : 0;
}

// Dinkelbach's method: each round finds a busier run, and a few rounds reach the busiest.
double peak_bit_rate(std::span<const SegmentSize> segments) {
  const std::vector<Total> totals = running_totals(segments);
  const double target = target_duration(segments).count();
  for (double rate = average_bit_rate(segments);;) {
    const double busier = busier_run(totals, target, rate);
    if (!(busier > rate)) return rate;
    rate = busier;
  }
}

}  // namespace millrace::hls
