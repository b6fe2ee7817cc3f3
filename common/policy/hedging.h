// Hedging: when to ask a second holder for a chunk that is late.
//
// Lateness is counted from the server's own forecast, which includes its queue. A server that is
// merely busy keeps its forecasts, so hedging adds no load when load is the problem.
#pragma once

#include <algorithm>

#include "millrace/common/base/units.h"

namespace millrace::policy {

// What a forecast may be missed by on any network, in real time.
inline constexpr Seconds least_slack{0.15};

// From here on the chunk is late, and its server is avoided for a while.
inline Seconds late_time(Seconds asked, Seconds forecast, Seconds slack) {
  return forecast + slack + (forecast - asked) / 4;
}

// A chunk that is not due for long can afford to sit out a hiccup, which would otherwise have a
// whole queue asked for twice.
inline Seconds hedge_time(Seconds asked, Seconds forecast, Seconds deadline, Seconds slack) {
  const Seconds affordable = deadline == forever ? asked : asked + (deadline - asked) / 4;
  return std::max(late_time(asked, forecast, slack), affordable);
}

// Keeps one reader away from a server whose chunks reach it late, though the server may be quick
// for everyone else. The pause doubles each time, until chunks have come on time again for a while.
class PathBackoff {
 public:
  void note_late(Seconds now) {
    if (avoids(now)) return;  // Chunks that were late together count once.
    const bool has_recovered = on_time_at_ > until_ + shortest;
    pause_ = has_recovered ? shortest : std::clamp(2 * pause_, shortest, longest);
    until_ = now + pause_;
  }
  // `asked` is when that chunk was asked for.
  void note_on_time(Seconds asked) { on_time_at_ = std::max(on_time_at_, asked); }

  [[nodiscard]] bool avoids(Seconds now) const { return now < until_; }

  // Whether another server can stand in for the late one, given when each would finish a chunk.
  // One that is far slower cannot: it would keep its forecast, and so never be hedged.
  static bool can_stand_in(Seconds other, Seconds late) { return other <= late + longest; }

 private:
  static constexpr Seconds shortest{0.25};
  static constexpr Seconds longest{4};

  Seconds pause_{};
  Seconds until_ = -forever;
  Seconds on_time_at_ = -forever;
};

// Learns by how much chunks usually miss their forecasts, as TCP learns its time-out (RFC 6298),
// so that a slow network or a crowded client is not taken for a failing server.
class HedgeSlack {
 public:
  void observe(Seconds lateness) {
    lateness = std::max(lateness, Seconds(0));
    deviation_ += (std::chrono::abs(lateness - mean_) - deviation_) / 16;
    mean_ += (lateness - mean_) / 32;
  }

  [[nodiscard]] Seconds value() const { return least_slack + mean_ + 4 * deviation_; }

 private:
  Seconds mean_{};
  Seconds deviation_{};
};

}  // namespace millrace::policy
