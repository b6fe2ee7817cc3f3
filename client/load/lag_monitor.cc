#include "millrace/client/load/lag_monitor.h"

#include <fmt/core.h>

#include <algorithm>

namespace millrace::load {

void LagMonitor::observe_wake(Seconds planned, Seconds lag) {
  observed_ += planned + lag;
  behind_ += std::max(lag - harmless(), Seconds(0));
  worst_lag_ = std::max(worst_lag_, lag);
}

std::optional<std::string> LagMonitor::complaint() const {
  constexpr double tolerated_share = 0.01;
  if (behind_ > observed_ * tolerated_share) {
    return fmt::format("the load generator was over {} behind for {:.1f}% of the run",
                       format_duration(harmless()), 100 * (behind_ / observed_));
  }
  if (worst_lag_ > margin_) {
    return fmt::format("the load generator once stood still for {}", format_duration(worst_lag_));
  }
  if (server_lag_ > harmless()) {
    return fmt::format("the servers were {} behind their throttles on average",
                       format_duration(server_lag_));
  }
  return std::nullopt;
}

}  // namespace millrace::load
