// The benchmarks on links that the kernel shapes, with HTTP viewers and no cache.
#pragma once

#include "millrace/tests/bench/scorecard/scorecard.h"

namespace millrace::bench {

Benchmark links;
Benchmark links_with_faults;
Benchmark links_predicted;
Benchmark links_baselines;
Benchmark stock_player;

}  // namespace millrace::bench
