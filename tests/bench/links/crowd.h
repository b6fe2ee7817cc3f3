// Viewers as stock HLS players are: one segment at a time over HTTP, up to a full buffer.
#pragma once

#include <functional>

#include "millrace/tests/cluster/support/shaped_cluster.h"

namespace millrace::bench {

// What they watch. They play ten times faster than real time.
inline constexpr double crowd_speed = 10;
inline constexpr int crowd_videos = 24;
inline constexpr int crowd_segments = 20;
inline constexpr std::uint64_t crowd_segment_bytes = 200'000;

void put_crowd_videos(const test::ShapedCluster& cluster, const std::string& code);

struct Crowd {
  std::uint16_t gateway = 0;
  double bytes_per_second = 0;  // That the viewers ask for, together.
  Seconds arrivals_last{30};    // On the real clock. The first fifth is a warm-up.
  bool poisson = false;         // Otherwise they arrive evenly spaced.
  std::uint64_t seed = 1;
  bool stop_past_one_percent = false;
};

struct Stalls {
  std::size_t viewers = 0;  // After the warm-up.
  std::size_t stalled = 0;  // For a second of the video's time, or for good.

  [[nodiscard]] double share() const {
    return static_cast<double>(stalled) / static_cast<double>(viewers);
  }
  [[nodiscard]] bool acceptable() const { return share() <= 0.01; }
  [[nodiscard]] std::string text() const {
    return std::to_string(stalled) + " of " + std::to_string(viewers) + " stalled";
  }
};

Stalls watch(const Crowd& crowd);

}  // namespace millrace::bench
