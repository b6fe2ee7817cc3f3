// A player on a real clock. It fetches, verifies and decodes every stripe by the controller that
// the simulator runs too, and then throws the picture away.
#pragma once

#include <functional>

#include "millrace/client/player/timeline.h"
#include "millrace/common/policy/viewer_link.h"
#include "millrace/common/transfer/stripe_reader.h"

namespace millrace::player {

// All times here but `start` are on the player's clock, which runs `speed` times faster than ours.
struct Viewer {
  Seconds start = steady_now();
  double speed = 1;
  policy::PlayoutRules rules{};
  Seconds cached_prefix{};          // The segments that begin before this are at hand already.
  policy::ViewerLink link{};        // Each stripe passes it after it has really arrived.
  std::optional<bool> admission{};  // These two are by default as the coordinator is set.
  std::optional<bool> guidance{};
  transfer::ReadOptions reading{};
  std::optional<Seconds> predicted_stall{};      // Only for the dashboard.
  std::shared_ptr<transfer::EdgeLease> lease{};  // By default, it takes one if it fetches anything.
  bool keep_history = false;
};

struct Stall {
  Seconds position;
  Seconds length;
};

struct Moment {
  Seconds position;  // Negative during the start-up delay.
  Seconds buffered;
  Seconds stall;  // So far, the one under way included.
  bool stalled;
  double bit_per_s;  // Of the rendition that it last asked for.
  Seconds length;    // Of the video.
};

Moment moment_of(const policy::StreamController& controller, Seconds now, Seconds length);

struct Viewing {
  policy::Experience experience;
  std::vector<Stall> stalls;
  transfer::ReadCounts counts;
  std::uint64_t edge_bytes = 0;
  bool lost = false;         // The cluster has edges, and none was free.
  bool handed_over = false;  // It had one, which failed.
};

// Asks for an edge. Null for a viewer who has the whole video already.
Task<std::shared_ptr<transfer::EdgeLease>> lease_edge(cluster::Cluster& cluster,
                                                      const transfer::StoredVideo& video,
                                                      const Timeline& timeline,
                                                      const Viewer& viewer);

using Show = std::function<void(const Moment&)>;

// With `show`, it calls that ten times a second and stays to the last picture. Without, it leaves
// once every stripe has arrived, since the stall cannot change after that. A viewer who abandons
// the video cancels its requests.
Task<Result<Viewing>> watch(cluster::Cluster& cluster, std::shared_ptr<transfer::StoredVideo> video,
                            const Timeline& timeline, Viewer viewer, Show show = {});

}  // namespace millrace::player
