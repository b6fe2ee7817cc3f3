// Two ways of doing the same work, taking turns, so that the machine's moods fall on both alike.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "millrace/tests/bench/scorecard/scorecard.h"

namespace millrace::bench {

struct Lap {
  double bytes = 0;
  Seconds took{};
  Seconds cpu{};  // Of the whole machine: every process, and the kernel's work for them.
};

// `work` returns the bytes that it has dealt with.
Lap lap_of(const std::function<double()>& work);

using Runner = std::function<Lap()>;

// Reports the median of the rounds' ratios with their range, and each side's speed and CPU time.
// The first round only warms up. Without `reach`, the row has no target.
void race(Scorecard& scorecard, const std::string& what, const Runner& ours, const Runner& baseline,
          std::optional<double> reach = {});

// Reads every file below the folder afresh, and keeps it in memory while the result lasts. A
// machine may drop pages even when it has memory to spare, and the pieces that it leaves are dearer
// to send than a file that was read in one go.
using PinnedPages = std::vector<std::shared_ptr<void>>;
[[nodiscard]] PinnedPages pin_in_page_cache(const std::filesystem::path& folder);

double percentile(std::vector<double> values, double percent);

}  // namespace millrace::bench
