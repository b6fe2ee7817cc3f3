// A video as the segments that a viewer asks for, and the stripes that each is made of.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "millrace/common/policy/stream_controller.h"

namespace millrace::sim {

// Stripes are numbered by segment, and within one by rendition. So the numbers that a viewing asks
// for rise whichever renditions it takes, and a real viewing gets the draws of its simulation.
struct Segments {
  struct Range {
    std::size_t begin;
    std::size_t end;
  };

  policy::Ladder ladder{};
  // For each rendition, how many stripes at the head of each of its segments are its initialization
  // segment, which a viewing fetches once. Empty if there are none.
  std::vector<std::size_t> init_stripes{};
  std::vector<std::uint64_t> stripe_bytes{};
  std::vector<std::uint32_t> segment_of{};    // Of each stripe.
  std::vector<std::size_t> first_stripes{0};  // In the order of Ladder::sizes, and then the end.

  // Adds the stripes of what comes next in the order of Ladder::sizes. There is at least one. The
  // bit rates and `init_stripes` are set already.
  void add(std::span<const std::uint64_t> bytes);

  [[nodiscard]] Range stripes_of(const policy::SegmentRequest& request) const;
};

// Tells when the stripes of a segment have all come. One is enough for a viewer, since it awaits
// either one segment, or segments of one stripe each.
class SegmentAssembly {
 public:
  void expect(Segments::Range stripes) { others_ = stripes.end - stripes.begin - 1; }

  // Returns the segment's size if this was its last stripe.
  std::optional<std::uint64_t> add(std::uint64_t stripe_bytes) {
    bytes_ += stripe_bytes;
    if (others_ == 0) return std::exchange(bytes_, 0);
    --others_;
    return std::nullopt;
  }

 private:
  std::size_t others_ = 0;
  std::uint64_t bytes_ = 0;
};

// For a video with one rendition. A sequential viewer takes the stripes that are needed at one
// moment as a segment. To one who asks ahead, each stripe is a segment of its own.
Segments segments_of(std::span<const std::uint64_t> stripe_bytes,
                     std::span<const Seconds> stripe_offsets, Seconds length, policy::Fetch fetch);

}  // namespace millrace::sim
