// The viewer's own link, between the cluster and the screen.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "millrace/common/policy/playout.h"

namespace millrace::policy {

// A rate that changes over time, and begins again at its end.
class LinkTrace {
 public:
  struct Period {
    Seconds duration{};
    double bytes_per_s = 0;
    Seconds latency{};
  };

  // Nothing is negative, and some period has both a duration and a rate.
  explicit LinkTrace(std::vector<Period> periods);

  [[nodiscard]] Seconds length() const { return starts_.back(); }
  [[nodiscard]] double mean_bytes_per_s() const { return passed_.back() / length().count(); }
  [[nodiscard]] Seconds latency(Seconds time) const;

  // When the last of these bytes has passed, if the first may at `start`.
  [[nodiscard]] Seconds finish(Seconds start, double bytes) const;

 private:
  [[nodiscard]] std::size_t period_at(Seconds within_loop) const;

  std::vector<Period> periods_;
  std::vector<Seconds> starts_{Seconds(0)};  // Of each period, and then the end.
  std::vector<double> passed_{0};            // The bytes that can pass before each of those.
};

// A queue: what is given to it waits for the latency, and then behind what came before.
class ViewerLink {
 public:
  ViewerLink() = default;  // It takes no time.

  // Follows the trace, which is at `offset` when the viewer's clock is at zero.
  explicit ViewerLink(std::shared_ptr<const LinkTrace> trace, Seconds offset = {})
      : trace_(std::move(trace)), offset_(offset) {}

  // A fixed rate, if there is one. For a viewer who asks ahead it is only a delay and no queue, as
  // the stall model has it.
  static ViewerLink at_rate(std::optional<double> bytes_per_s, Fetch fetch);

  [[nodiscard]] bool limited() const { return trace_ || rate_; }

  // When bytes that leave the cluster `now` have all reached the viewer. Call it in order of time.
  Seconds carry(std::uint64_t bytes, Seconds now);

 private:
  std::shared_ptr<const LinkTrace> trace_;
  Seconds offset_{};
  std::optional<double> rate_;  // In place of a trace.
  bool queues_ = true;
  Seconds busy_until_ = -forever;
};

}  // namespace millrace::policy
