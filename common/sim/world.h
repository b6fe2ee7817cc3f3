// A scenario with nothing left to draw or decide: these servers, these videos, these viewers.
// It is plain data in scenario time, so a running cluster can be described this way too.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "millrace/common/policy/throttle.h"
#include "millrace/common/sim/scenario.h"
#include "millrace/common/sim/segments.h"
#include "millrace/common/sim/trends.h"

namespace millrace::sim {

struct Server {
  std::string name{};
  policy::Throttle throttle{};
  const policy::SchedulingPolicy* scheduling = policy::scheduling_policies().data();
  Seconds initial_workload{};
};

struct Shard {
  std::size_t server = 0;  // An index into World::servers.
  double planned_access = 0;
  bool available = true;  // If not, `server` means nothing.
};

struct Video {
  std::string name{};
  Code code{};
  std::vector<Shard> shards{};  // As many as the code is wide, on different servers.
  // One of each for every stripe, in the order in which a viewing asks for them. There is at least
  // one, and the offsets never decrease.
  std::vector<std::uint64_t> stripe_bytes{};
  std::vector<Seconds> stripe_offsets{};
  Seconds length{};
  double popularity = 1;           // In proportion to its share of the viewers.
  std::size_t cached_stripes = 0;  // The first ones. They cost nothing and arrive at once.
  // Null unless the video has a ladder. The stripes above are then those of its top rendition.
  std::shared_ptr<const Segments> ladder{};

  // The ladder, or else the one rendition.
  [[nodiscard]] std::shared_ptr<const Segments> segments(policy::Fetch fetch) const;

  // The size of every stripe of every rendition.
  [[nodiscard]] const std::vector<std::uint64_t>& stored_stripes() const {
    return ladder ? ladder->stripe_bytes : stripe_bytes;
  }

  [[nodiscard]] bool wholly_cached() const { return cached_stripes >= stripe_bytes.size(); }
  void cache_prefix(Seconds prefix) {
    cached_stripes = std::ranges::lower_bound(stripe_offsets, prefix) - stripe_offsets.begin();
  }
  [[nodiscard]] Seconds cached_prefix() const {
    return wholly_cached() ? forever : stripe_offsets[cached_stripes];
  }

  [[nodiscard]] std::uint64_t chunk_bytes(std::size_t stripe) const {
    return code.chunk_size(stripe_bytes[stripe]);
  }

  // Of one shard, and of the k that a viewer reads, from the stripe `first` on.
  [[nodiscard]] std::uint64_t shard_bytes(std::size_t first = 0) const;
  [[nodiscard]] std::uint64_t data_bytes(std::size_t first = 0) const {
    return shard_bytes(first) * code.data;
  }
};

struct Viewer {
  Seconds arrival{};
  std::size_t video = 0;
  std::uint64_t seed = 0;  // Of its policy::ViewingSeeds.
};

struct Event {
  Seconds at{};
  std::size_t server = 0;
  Change change = Change::kill;
  double factor = 1;
};

struct EdgeServers {
  std::vector<Server> servers{};
  std::vector<policy::EdgeSize> sizes{};  // One for each.
  std::vector<Event> events{};            // In the order of time, and with indices into these.
  policy::EdgeRules rules{};
  const policy::ReplicationPolicy* start = nullptr;
  std::uint64_t seed = 0;  // Of where a plan's copies go.

  [[nodiscard]] bool empty() const { return servers.empty(); }

  // The static rule that fills them before the first viewer comes, if any does.
  [[nodiscard]] const policy::ReplicationPolicy* first_plan() const {
    return rules.replication->plan != nullptr ? rules.replication : start;
  }
};

struct World {
  std::vector<Server> servers{};
  std::vector<Video> videos{};
  std::vector<Viewer> viewers{};  // In the order of their arrival.
  std::vector<Event> events{};    // In the order of time.

  double arrival_rate = 0;  // Viewers a second. For a trace, its average.
  bool traced = false;      // The viewers come from a trace, and not from a Poisson process.
  std::size_t warm_up = 0;  // The first viewers, whom no summary counts.
  std::vector<std::string> trace_notes{};  // How the trace was read, for the user.

  policy::PlayoutRules rules{};
  const policy::RoutingPolicy* routing = policy::routing_policies().data();
  bool hedging = true;
  bool admission = false;
  Seconds report_interval{};
  bool count_routed = true;
  bool measure_rates = false;
  std::optional<double> last_hop_rate{};  // Bytes a second.
  Seconds tail_threshold{1};
  double speed = 1;
  EdgeServers edges{};
  Trends trends{};  // Video::popularity is as it is without them.
  LinkTraces link_traces{};
  bool guidance = false;
  std::optional<policy::ViewerLink> link{};  // If set, it is every viewer's, on the world's clock.

  // Whether any video has a ladder.
  [[nodiscard]] bool adaptive() const;

  // A viewer's own link, on a clock that shows `start` at its arrival.
  [[nodiscard]] policy::ViewerLink link_of(const Viewer& viewer, Seconds start = {}) const;

  // The one whose buffer and renditions a run records: the middle one of those who are counted.
  [[nodiscard]] std::size_t followed_viewer() const { return (warm_up + viewers.size()) / 2; }

  // From a fetched stripe's last chunk leaving its server to the stripe's being playable.
  [[nodiscard]] Seconds last_hop(std::uint64_t stripe_bytes) const {
    return policy::last_hop_time(stripe_bytes, last_hop_rate);
  }
};

// The steps from a scenario to a world. resolve.h takes them all, and follows the plan as well.

// Named origin-1, origin-2 and so on.
std::vector<Server> make_servers(const Scenario& scenario);

// Named video-1, video-2 and so on, and placed by the scenario's policy.
Result<std::vector<Video>> make_videos(const Scenario& scenario, std::size_t servers);

// Adds all the rest: the videos' popularity (the first is the most popular) and cached stripes,
// the audience, the events and the rules. The edges are the scenario's, unless others are given.
Result<World> populate(const Scenario& scenario, std::vector<Server> servers,
                       std::vector<Video> videos, std::optional<EdgeServers> edges = {});

// Replaces the audience with a Poisson process. Under one seed, another rate gives the same
// viewers, closer together or further apart.
void draw_audience(World& world, double arrival_rate, std::size_t viewers, std::uint64_t seed);

// A video's share of the viewers is its popularity over this.
double total_popularity(const World& world);

// The viewers a second whose chunks would keep every server always busy: a utilization of 1.
// None if a server has no limit, or if viewers fetch nothing.
std::optional<double> saturating_rate(const World& world);

// The offered work over the summed capacity of the servers.
std::optional<double> utilization(const World& world);

// How long a viewer watches, on average.
Seconds mean_length(const World& world);

}  // namespace millrace::sim
