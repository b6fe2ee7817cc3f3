// The benchmarks with throttles off. Each sets Millrace beside a baseline in the same run.
#pragma once

#include "millrace/tests/bench/scorecard/scorecard.h"

namespace millrace::bench {

Benchmark gateway;
Benchmark gateway_with_tls;
Benchmark large_store;
Benchmark put;
Benchmark repair;
Benchmark s3;
Benchmark coding;

}  // namespace millrace::bench
