// The workload flags and the result rows that the commands of this folder share.
#pragma once

#include <array>
#include <filesystem>
#include <span>

#include "millrace/common/base/code.h"
#include "millrace/common/base/units.h"
#include "millrace/common/model/pooling.h"
#include "millrace/common/program/flags.h"

namespace millrace::pooling {

inline constexpr int most_servers = 10'000;

struct WorkloadFlags {
  double rate = 20e6;  // Bytes a second.
  std::uint64_t size = 20'000'000;
  std::filesystem::path report;  // Empty unless asked for.

  void declare(Flags& flags);

  // The unit of the model's delays.
  [[nodiscard]] Seconds read_time() const { return Seconds(static_cast<double>(size) / rate); }
};

// "0.934%", or "3.1e-12" for one too small to write out.
std::string format_chance(double chance);

// "overloaded" if it is infinite.
std::string format_delay(Seconds delay);

struct Formula {
  std::string_view key;  // In JSON.
  std::string_view name;
  model::DelayLimit* delay;
};

// Pooling, and then its baselines.
inline constexpr std::array<Formula, 4> formulas{{
    {"pooled", "pooled", model::pooled_delay_limit},
    {"fixed_pools", "fixed pools", model::fixed_pools_delay},
    {"least_loaded", "least-loaded holder", model::least_loaded_delay},
    {"random", "random holder", model::random_holder_delay},
}};

// The last two read from one holder, which only a copy allows.
inline std::span<const Formula> formulas_for(Code code) {
  return std::span(formulas).first(code.data == 1 ? formulas.size() : 2);
}

// What the formulas miss under a code with k > 1.
std::string lower_bound_note(Code code);

}  // namespace millrace::pooling
