// How long a search may go on.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <stop_token>

#include "millrace/common/base/clock.h"

namespace millrace::siting {

struct SearchBudget {
  Seconds deadline = forever;  // By steady_now().
  std::stop_token stop{};
  int branchings = std::numeric_limits<int>::max();  // In each integer program.
  std::function<void()> on_progress{};               // Called often.

  [[nodiscard]] bool spent(Seconds grace = {}) const {
    if (on_progress) on_progress();
    return stop.stop_requested() || steady_now() >= deadline + grace;
  }

  // With that share of the time that is left, and at most so long.
  [[nodiscard]] SearchBudget part(double share, Seconds longest = forever) const {
    SearchBudget less = *this;
    const Seconds now = steady_now();
    less.deadline = std::min(deadline, now + std::min(longest, (deadline - now) * share));
    return less;
  }
};

}  // namespace millrace::siting
