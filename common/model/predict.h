// How much the viewers of a System stall: an estimate, and two upper bounds. docs/models.md says
// what each assumes. All are pure functions of a valid System, and any thread may call them.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "millrace/common/model/system.h"

namespace millrace::model {

// Over all viewings, so that a video counts by its arrival rate. Both are finite.
struct Stall {
  Seconds mean{};
  double tail = 0;  // The share that stall for System::tail_threshold or longer.
};

// Exactly one of the two is empty.
struct Prediction {
  std::optional<Stall> stall;
  std::vector<std::size_t> overloaded;  // Indices into System::servers.
};

// A numerical prediction, from each queue's exact distribution and a fixed sample of how the queues
// depend on one another.
Prediction estimate(const System& system);

// The estimate's tail at each of the thresholds, for a plot. Empty if a server is overloaded.
std::vector<double> estimate_tails(const System& system, std::span<const Seconds> thresholds);

// The tightest upper bounds that are proven. The tail is at most 1.
Prediction bound(const System& system);

// Theorems 1 and 2 as printed. The tail is not proven, and may be above 1.
Prediction published_bound(const System& system);

// Theorems 1 and 2 with their slips mended and nothing else improved. This is what `optimize`
// minimizes, and `bound` is never above it. The tail may be above 1.
Prediction corrected_bound(const System& system);

}  // namespace millrace::model
