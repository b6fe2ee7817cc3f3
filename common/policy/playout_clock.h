// The playout of a player that is seen only through its requests for segments, as a gateway sees
// it. It gives each request its deadline, and counts the stalls.
//
// A player that reports its buffer sets the clock with each request. For any other, the playhead
// starts when the first segment of each track has been delivered, moves with the time, and stands
// still at the end of what has been delivered. That is a stall if a request is waiting, and a pause
// if none is. A request that does not continue its track is a seek.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "millrace/common/base/units.h"

namespace millrace::policy {

// What a player says with a request. It may be wrong.
struct PlayerHints {
  std::optional<Seconds> buffer{};    // Of that request's track.
  std::optional<Seconds> deadline{};  // From now, on our clock.
  std::optional<double> rate{};       // Zero while it is paused.
  bool starting = false;  // It is waiting to begin, or to go on after a seek or a stall.
  bool starved = false;   // It has stalled since its last request.
};

// Picture and sound may come in tracks of their own, and the player needs both.
inline constexpr std::size_t lane_count = 2;

struct MediaSpan {
  std::size_t lane = 0;
  Seconds start{};
  Seconds end{};  // The last segment of every track ends with the video.
};

// `now` and deadlines are on our clock, and must not run backwards. All else is on the player's.
class PlayoutClock {
 public:
  struct Assumptions {
    double rate = 1;  // How much faster than ours the player's clock runs.
    Seconds startup_delay{};
  };

  // The viewer presses play at `now`.
  PlayoutClock(Seconds length, Assumptions assumed, Seconds now);

  // Returns the deadline. A viewing that has taken two minutes more than it could have played at
  // double speed gets later deadlines than it claims, so that it cannot crowd out the others.
  Seconds request(const MediaSpan& segment, const PlayerHints& hints, Seconds now);

  // One of these follows each request.
  void deliver(const MediaSpan& segment, Seconds now);
  void abandon(const MediaSpan& segment, Seconds now);

  // Brings the figures below up to date.
  void advance(Seconds now);

  [[nodiscard]] Seconds position() const { return position_; }
  [[nodiscard]] Seconds buffer() const;
  [[nodiscard]] Seconds stall() const { return stall_; }  // Waits after a seek do not count.
  [[nodiscard]] std::optional<Seconds> startup() const { return startup_; }
  [[nodiscard]] bool ended() const { return position_ >= length_; }
  [[nodiscard]] bool reported() const { return last_report_.has_value(); }
  [[nodiscard]] double believed_rate() const;  // As claimed, within reason, and never zero.

  // Whether it is waiting for a segment, or may still be playing what it last got.
  [[nodiscard]] bool watching() const;

 private:
  struct Lane {
    bool active = false;
    Seconds asked_until{};
    std::vector<Seconds> awaited{};  // The starts of the segments that are on their way.
    Seconds charged = -forever;      // The start of the last one that counted against the viewing.

    [[nodiscard]] Seconds buffered_until() const;
  };
  struct Report {
    Seconds at;  // `forever` if it was not playing.
    Seconds position;
    Seconds stall;
  };

  [[nodiscard]] Seconds buffered_until() const;
  [[nodiscard]] bool waiting() const;
  [[nodiscard]] double moving_rate() const { return rate_ > 0 ? rate_ : assumed_.rate; }
  [[nodiscard]] bool was_served_elsewhere(const MediaSpan& segment, const PlayerHints& hints) const;
  [[nodiscard]] bool is_seek(const MediaSpan& segment) const;
  void seek(Seconds position);
  void join(const MediaSpan& segment);
  void drop_unused_lanes(const MediaSpan& segment);
  void follow_report(const MediaSpan& segment, const PlayerHints& hints);
  void infer_from_idling(Seconds segment_length);
  Seconds earliest_deadline(const MediaSpan& segment);

  Seconds length_;
  Assumptions assumed_;
  Seconds pressed_play_;
  Seconds now_;
  std::array<Lane, lane_count> lanes_{};

  double rate_;
  bool playing_ = false;
  Seconds held_until_;  // By its start-up delay.
  Seconds position_{};
  Seconds began_at_{};  // The position of the start, or of the last seek.
  Seconds stall_{};
  std::optional<Seconds> startup_;
  bool under_way_ = false;  // The start-up time is final.
  std::optional<Report> last_report_;

  Seconds idle_since_;
  Seconds idle_buffer_{};                 // The buffer at that time.
  std::optional<Seconds> full_buffer_;    // At which it stops asking,
  std::optional<Seconds> refill_buffer_;  // and at which it asks again.

  Seconds paid_until_ = -forever;
};

}  // namespace millrace::policy
