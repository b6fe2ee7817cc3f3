// Stall-free capacity: the highest utilization at which hardly anyone stalls.
#pragma once

#include <functional>
#include <stop_token>
#include <vector>

#include "millrace/common/sim/summary.h"

namespace millrace::sim {

struct CapacityOptions {
  double share = 0.01;   // At most this share of the viewers may stall
  Seconds threshold{1};  // for this long or longer.
  // Overloads are rare and long, so one audience says little. Each utilization is tried with this
  // many, and their viewers are counted together. The servers and the videos stay the same.
  std::size_t seeds = 4;
  std::uint64_t seed = 1;
  bool curve = false;  // It takes two or three times as long.
  std::stop_token stop{};
  std::function<void(double done, double utilization)> progress{};
};

struct LoadPoint {
  double utilization = 0;
  double stalled = 0;  // The share of viewers.
};

struct Capacity {
  double utilization = 0;  // In hundredths. Zero if even 0.01 is too much.
  double stalled = 0;      // The share of viewers who stall there.
  double arrival_rate = 0;
  double concurrent_viewers = 0;
  // From where nobody stalls to where most do, if it was asked for.
  std::vector<LoadPoint> curve{};
  std::optional<Quality> quality{};  // With a ladder: of the first audience, at that utilization.
};

// Bisects. Every audience is a Poisson process, with as many viewers as the world has. With a
// ladder, or viewers who leave early, the capacity may be above 1.
Result<Capacity> find_capacity(const World& world, const CapacityOptions& options = {});

}  // namespace millrace::sim
