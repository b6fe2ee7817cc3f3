// How long a server's disk takes for a read, counting those that the page cache spares it.
#pragma once

#include <algorithm>
#include <cmath>

#include "millrace/common/base/units.h"

namespace millrace::policy {

class DiskEstimator {
 public:
  void observe(Seconds read, Seconds now) {
    const Seconds before = read_time(now);
    // One slow read counts for more than one quick read, so that a failing disk shows at once.
    const bool far_slower = read > 4 * before && read > Seconds(0.05);
    mean_ = before + (read - before) * (far_slower ? 0.5 : 0.125);
    observed_at_ = now;
  }

  // After a second without reads it halves every second. A disk that was avoided for crawling is so
  // tried again, at the cost of a read or two.
  [[nodiscard]] Seconds read_time(Seconds now) const {
    return mean_ * std::exp2(-std::max((now - observed_at_).count() - 1, 0.0));
  }

 private:
  Seconds mean_{};
  Seconds observed_at_{};
};

}  // namespace millrace::policy
