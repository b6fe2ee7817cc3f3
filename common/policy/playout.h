// The playout rule: when a viewer asks for each stripe, and when the picture has to wait.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "millrace/common/base/units.h"
#include "millrace/common/policy/abr.h"

namespace millrace::policy {

enum class Fetch : std::uint8_t {
  ahead,       // Everything that is due within the buffer, at once.
  sequential,  // One segment at a time, as stock players do.
};

Result<Fetch> parse_fetch(std::string_view text);

struct PlayoutRules {
  Seconds startup_delay{4};
  Seconds buffer{30};  // A stripe is asked for this long before it is due; `forever` asks at once.
  Fetch fetch = Fetch::ahead;
  const AbrRule* abr = abr_rules().data();
  bool abandon = false;  // The viewer may leave before the end: see Patience.
};

// The link from the cluster to the viewer, at this many bytes a second. It is a delay, not a queue.
inline Seconds last_hop_time(std::uint64_t stripe_bytes, std::optional<double> rate) {
  return Seconds(rate ? static_cast<double>(stripe_bytes) / *rate : 0);
}

// One viewing. The playhead starts `startup_delay` before the video, moves with the clock, and
// stands still at the first stripe that has not arrived.
class Playout {
 public:
  // `offsets` says where in the video each stripe is needed. It never decreases, and must outlive
  // this object. The viewer presses play at `start`.
  Playout(std::span<const Seconds> offsets, PlayoutRules rules, Seconds start);

  // When to ask for stripe number `requested()`; possibly a moment that has passed. It is
  // `forever` if none is left, or if the playhead cannot get that far before another arrives.
  [[nodiscard]] Seconds next_request() const;
  std::size_t take_request() { return requested_++; }

  // When the stripe is needed, if there is no further stall.
  [[nodiscard]] Seconds deadline(std::size_t stripe) const { return time_at(offsets_[stripe]); }
  [[nodiscard]] Seconds time_at(Seconds position) const { return origin_ + position; }

  // Call this in the order of time. Returns the stall that the arrival ends, which is mostly zero.
  Seconds arrive(std::size_t stripe, Seconds now);

  [[nodiscard]] std::size_t requested() const { return requested_; }
  [[nodiscard]] std::size_t playable() const { return playable_; }  // Arrived, without a gap.
  [[nodiscard]] bool complete() const { return playable_ == offsets_.size(); }

  // Summed over the stalls that have ended.
  [[nodiscard]] Seconds stall() const { return stall_; }

  // The playhead's place in the video: negative during the start-up delay.
  [[nodiscard]] Seconds position(Seconds now) const;

 private:
  std::span<const Seconds> offsets_;
  Seconds buffer_;
  Fetch fetch_;
  Seconds start_;
  Seconds origin_;  // When the playhead was at zero, had it never stood still since.
  Seconds stall_{};
  std::size_t requested_ = 0;
  std::size_t playable_ = 0;
  std::vector<bool> arrived_;
};

}  // namespace millrace::policy
