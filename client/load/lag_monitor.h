// Whether the machine keeps up with a scenario. If it does not, the stalls that were measured are
// the machine's and not the cluster's, and the result is void.
#pragma once

#include <optional>
#include <string>

#include "millrace/common/base/units.h"

namespace millrace::load {

// All times are scenario times.
class LagMonitor {
 public:
  // `margin` is the delay that would by itself make a viewer count as stalled.
  explicit LagMonitor(Seconds margin) : margin_(margin) {}

  // The load generator meant to sleep for `planned`, and woke `lag` late.
  void observe_wake(Seconds planned, Seconds lag);

  // On average, the throttled servers had a chunk ready this long after its planned time.
  void observe_servers(Seconds mean_lag) { server_lag_ = mean_lag; }

  [[nodiscard]] Seconds worst_lag() const { return worst_lag_; }

  // What fell behind, if anything did.
  [[nodiscard]] std::optional<std::string> complaint() const;

 private:
  [[nodiscard]] Seconds harmless() const { return margin_ / 10; }

  Seconds margin_;
  Seconds observed_{};
  Seconds behind_{};  // How long the lag was more than harmless.
  Seconds worst_lag_{};
  Seconds server_lag_{};
};

}  // namespace millrace::load
