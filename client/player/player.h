// A player on a real clock. It fetches, verifies and decodes every stripe by the playout rule that
// the simulator follows too, and then throws the picture away.
#pragma once

#include <functional>

#include "millrace/common/policy/playout.h"
#include "millrace/common/transfer/stripe_reader.h"

namespace millrace::player {

// All times here but `start` are on the player's clock, which runs `speed` times faster than ours.
struct Viewer {
  Seconds start = steady_now();
  double speed = 1;
  policy::PlayoutRules rules{};
  std::size_t cached_stripes = 0;         // The first ones are at hand already.
  std::optional<double> last_hop_rate{};  // Each stripe arrives its size over this rate later.
  std::optional<bool> admission{};        // By default, as the coordinator is set.
  transfer::ReadOptions reading{};
  std::optional<Seconds> predicted_stall{};      // Only for the dashboard.
  std::shared_ptr<transfer::EdgeLease> lease{};  // By default, it takes one if it fetches anything.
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
};

struct Viewing {
  Seconds first_segment{};  // When the video could have begun.
  Seconds last_segment{};   // When all of it had come.
  Seconds stall{};
  std::vector<Stall> stalls;
  transfer::ReadCounts counts;
  std::uint64_t edge_bytes = 0;
  bool lost = false;         // The cluster has edges, and none was free.
  bool handed_over = false;  // It had one, which failed.
};

// Asks for an edge. Null for a viewer who has the whole video already.
Task<std::shared_ptr<transfer::EdgeLease>> lease_edge(cluster::Cluster& cluster,
                                                      const transfer::StoredVideo& video,
                                                      const records::Schedule& schedule,
                                                      const Viewer& viewer);

using Show = std::function<void(const Moment&)>;

// With `show`, it calls that ten times a second and stays to the last picture. Without, it leaves
// once every stripe has arrived, since the stall cannot change after that.
Task<Result<Viewing>> watch(cluster::Cluster& cluster, std::shared_ptr<transfer::StoredVideo> video,
                            const records::Schedule& schedule, Viewer viewer, Show show = {});

}  // namespace millrace::player
