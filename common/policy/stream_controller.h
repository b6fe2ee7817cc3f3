// One viewer, as a state machine: when it asks for each segment and in which rendition, when it
// gives up, and what it has experienced. It has no clock and does no I/O. The simulator and the
// real players all drive it alike:
//
//   while (!controller.done(now)) {
//     while (controller.next_request() <= now) start_fetching(controller.take_request(now));
//     wait for a segment, but only until min(controller.next_request(), controller.leaves_at());
//     if one came: controller.arrive(segment, bytes, now);
//   }
//   cancel what is still on its way, and keep controller.experience(now)
#pragma once

#include <optional>
#include <vector>

#include "millrace/common/policy/abr.h"
#include "millrace/common/policy/patience.h"
#include "millrace/common/policy/playout.h"
#include "millrace/common/policy/viewing_seeds.h"

namespace millrace::policy {

struct SegmentRequest {
  std::size_t segment = 0;
  std::size_t rendition = 0;
  Seconds deadline{};          // When it is needed, if there is no further stall.
  bool new_rendition = false;  // Its initialization segment has not been fetched yet.
};

// One segment's arrival. The time is counted from the viewer's start.
struct SegmentArrival {
  Seconds time{};
  Seconds position{};  // Where in the video the segment begins.
  Seconds buffer{};    // Just after it.
  Seconds stall{};     // The stall that it ended.
  double bit_per_s = 0;
  double ceiling = no_ceiling;
};

// Times are counted from the viewer's start. Bit rate and QoE are means over the segments that
// came.
struct Experience {
  Seconds startup{};   // Until the first segment was there, or else the time waited for it.
  Seconds download{};  // Until the latest.
  Seconds stall{};     // The one under way included.
  // The narrowest margin by which a segment came before it was due. Zero after any stall.
  Seconds least_buffer{};
  std::size_t segments = 0;
  std::uint64_t bytes = 0;
  double bit_per_s = 0;
  std::size_t switches = 0;
  double qoe = 0;
  bool abandoned = false;  // It has left before the end, or has all it needs and will.
  std::vector<SegmentArrival> history{};  // Empty unless keep_history() was called.
};

// A ladder of several renditions is fetched sequentially, whatever the rules say.
inline Fetch fetch_for(const Ladder& ladder, const PlayoutRules& rules) {
  return ladder.renditions() > 1 ? Fetch::sequential : rules.fetch;
}

class StreamController {
 public:
  // The viewer presses play at `start`. The ladder must outlive this object.
  StreamController(const Ladder& ladder, PlayoutRules rules, Seconds start, ViewingSeeds seeds);

  // In bits a second. It applies from the next request on.
  void set_ceiling(double bit_per_s) { ceiling_ = bit_per_s; }
  void keep_history() { keeps_history_ = true; }

  // Possibly a moment that has passed. It is `forever` until a segment that is awaited has come.
  [[nodiscard]] Seconds next_request() const { return playout_.next_request(); }
  SegmentRequest take_request(Seconds now);

  // Call this in the order of time. Returns the stall that the arrival ends, which is mostly zero.
  Seconds arrive(std::size_t segment, std::uint64_t bytes, Seconds now);

  // When the viewer gives up, unless a segment comes first. `forever` without rules.abandon.
  [[nodiscard]] Seconds leaves_at() const;

  // It has every segment or has left, so its experience can no longer change.
  [[nodiscard]] bool done(Seconds now) const { return playout_.complete() || now >= leaves_at(); }

  [[nodiscard]] const Playout& playout() const { return playout_; }
  [[nodiscard]] bool started() const { return startup_.has_value(); }  // It has its first segment.
  [[nodiscard]] std::optional<Seconds> startup() const { return startup_; }
  [[nodiscard]] Seconds buffered(Seconds now) const;  // The video that is there and not yet played.
  [[nodiscard]] Seconds waiting(Seconds now) const;   // The length of the stall under way, if any.
  [[nodiscard]] double bit_per_s() const { return ladder_.bitrates[rendition_]; }  // Last asked.
  [[nodiscard]] std::optional<double> throughput() const;  // In bits a second.

  [[nodiscard]] Experience experience(Seconds now) const;

 private:
  [[nodiscard]] std::size_t choose_rendition(std::size_t segment, Seconds now) const;
  void add_sample(std::uint64_t bytes, Seconds took);

  const Ladder& ladder_;
  PlayoutRules rules_;
  Seconds start_;
  Playout playout_;
  std::optional<Patience> patience_;
  double ceiling_ = no_ceiling;
  std::size_t rendition_ = 0;  // Of the latest request,
  Seconds asked_{};            // which was made at this time.
  std::size_t last_arrived_rendition_ = 0;
  std::vector<bool> used_;  // By rendition.
  std::vector<double> samples_;
  std::optional<Seconds> startup_;
  Seconds startup_stall_{};
  Experience sums_{.least_buffer = forever};  // Bit rate and QoE are not yet divided.
  bool keeps_history_ = false;
};

}  // namespace millrace::policy
