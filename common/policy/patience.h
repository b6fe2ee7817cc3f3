// When a viewer gives up. The effects of waiting are those that Krishnan and Sitaraman measured, in
// "Video Stream Quality Impacts Viewer Behavior" (IMC 2012).
#pragma once

#include <algorithm>

#include "millrace/common/base/random.h"
#include "millrace/common/base/units.h"

namespace millrace::policy {

struct Patience {
  Seconds for_startup{};  // It leaves if the picture has not begun by then.
  double interest = 1;    // The share of the video that it watches if it never stalls. Above zero.

  // Viewers begin to leave after 2 s, and each further second loses 5.8% of them. Half of them mean
  // to watch to the end, and the others stop anywhere; that part is an assumption of ours.
  static Patience draw(Random random) {
    const Seconds for_startup(2 + random.uniform() / 0.058);
    return {for_startup, std::min(2 * (1 - random.uniform()), 1.0)};
  }

  // The seconds of play that a second of stall costs: stalling for 1% of a video cuts play by 5%.
  [[nodiscard]] double cost_of_stall() const { return 5 * interest; }
};

}  // namespace millrace::policy
