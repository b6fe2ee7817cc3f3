// How fast a server really sends, from what it delivered while it had more to send.
#pragma once

#include <cstdint>
#include <optional>

#include "millrace/common/base/units.h"

namespace millrace::policy {

inline constexpr Seconds probe_time{0.3};

// Samples are summed into blocks, each long enough to even out the bursts in which links deliver.
// The estimate is the mean of the last few seconds of blocks. A block that is off by more than a
// factor of two replaces it, so a real change shows within a second.
class RateEstimator {
 public:
  // `bytes` were delivered in `busy`, and bytes were waiting all that time.
  void observe(std::uint64_t bytes, Seconds busy, Seconds now);
  // `bytes` were delivered in `elapsed`, perhaps with pauses. That can only raise an estimate.
  void observe_at_least(std::uint64_t bytes, Seconds elapsed);
  // Takes this one sample, however short, for the estimate.
  void replace(std::uint64_t bytes, Seconds busy, Seconds now);
  // Bytes are taking far longer than the estimate explains. It stands until the next block.
  void doubt();
  // Lets the next block replace the estimate.
  void restart();

  // In bytes a second. None until the first block is complete.
  [[nodiscard]] std::optional<double> rate() const;
  [[nodiscard]] Seconds measured_at() const { return measured_at_; }

  // A server that seems slow is seldom chosen, so its readers alone would never show that it has
  // recovered. It asks for a probe every few seconds, and any other server twice a minute.
  [[nodiscard]] bool wants_probe(Seconds now) const;
  void note_probe(Seconds now) { probed_at_ = now; }

 private:
  struct Sum {
    double bytes = 0;
    Seconds time{};

    [[nodiscard]] double rate() const { return bytes / time.count(); }
  };

  Sum block_;
  Sum mean_;
  bool restarted_ = false;
  bool doubted_ = false;
  double peak_ = 0;
  Seconds measured_at_ = -forever;
  Seconds probed_at_ = -forever;
};

}  // namespace millrace::policy
