// Where in a video's time each of its stripes is played. Pure.
#pragma once

#include <optional>

#include "millrace/common/policy/playout_clock.h"
#include "millrace/common/records/stripe_layout.h"

namespace millrace::gateway {

// It has the media segments of picture and sound. Subtitles never hold a player up.
class Timeline {
 public:
  struct Segment {
    policy::MediaSpan span;
    records::StripeLayout::Range stripes;
    std::uint32_t number;  // In its track.
    float bit_rate;        // Its track's average.
    bool last;
    bool top;  // No track of its lane has a higher bit rate.
  };

  explicit Timeline(const records::StripeLayout& layout);

  // Null for a stripe of any other file.
  [[nodiscard]] const Segment* segment_of(std::size_t stripe) const;
  // In the same track; null after the last.
  [[nodiscard]] static const Segment* after(const Segment& segment) {
    return segment.last ? nullptr : &segment + 1;
  }

  [[nodiscard]] bool offers_a_choice() const;  // Between bit rates.
  [[nodiscard]] Seconds length() const { return length_; }
  [[nodiscard]] Seconds mean_segment() const { return mean_segment_; }

  // Of what a player fetches unless it chooses otherwise.
  [[nodiscard]] double default_bit_rate() const { return default_bit_rate_; }

 private:
  void add_track(const records::StripeLayout& layout, const proto::Manifest::Track& track);

  std::vector<Segment> segments_;         // Track by track.
  std::vector<std::uint32_t> by_stripe_;  // An index into those, or one beyond them.
  Seconds length_{};
  Seconds mean_segment_{};
  double default_bit_rate_ = 0;
};

}  // namespace millrace::gateway
