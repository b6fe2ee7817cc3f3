// A scenario file: a testbed, an audience and the policies to serve it with. One file drives the
// real cluster, the simulator and the model. docs/scenarios.md describes every key.
//
// All times and rates are in scenario time. A real cluster runs `speed` times faster.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "millrace/common/base/code.h"
#include "millrace/common/policy/edge_rules.h"
#include "millrace/common/policy/placement.h"
#include "millrace/common/policy/playout.h"
#include "millrace/common/policy/routing.h"
#include "millrace/common/policy/scheduling.h"
#include "millrace/common/policy/throttle.h"
#include "millrace/common/sim/link_traces.h"

namespace millrace::sim {

inline constexpr std::size_t max_servers = 10'000;
inline constexpr std::size_t max_videos = 100'000;
inline constexpr std::size_t max_viewers = 10'000'000;
inline constexpr std::size_t max_renditions = 16;
inline constexpr Seconds max_time{365 * 86'400};  // Messages call it a year.

// Longer than x with probability (scale / x)^shape, and cut off at `longest`.
struct ParetoLength {
  double shape = 2;
  Seconds scale{300};
  Seconds longest{7200};
};

struct ExponentialLength {
  Seconds mean{600};
};

// How the audience arrives.
struct Utilization {
  double value = 0.5;  // A Poisson process, at the rate that offers this much work.
};
struct ArrivalRate {
  double per_second = 1;  // A Poisson process.
};
struct Trace {
  struct Row {
    Seconds time{};
    std::string video{};  // Any id: see VideoNames::assign(). If empty, drawn by popularity.
    std::size_t line = 0;
  };
  std::filesystem::path file{};
  std::vector<Row> rows{};           // In the order of time, and not empty.
  std::vector<std::string> notes{};  // How the file was read, for the user.
};
// What a scenario says about its trace's file. Whatever is empty is detected.
struct TraceHints {
  std::string time_column{};   // A heading, or a number from 1.
  std::string video_column{};  // The same, or "none".
  std::string time_format{};
};
using Arrivals = std::variant<Utilization, ArrivalRate, Trace>;

enum class Change : std::uint8_t {
  kill,
  slow,     // Every service takes `factor` times as long as on the healthy server.
  restore,  // Alive, and at full speed.
};

struct Scenario {
  struct Servers {
    std::size_t count = 12;
    std::vector<double> chunk_rates{};  // Both lists repeat. Empty, they add no time.
    std::vector<double> byte_rates{};
    Seconds shift{};
    int streams = 1;
    // A running cluster's servers by name, on its own clock. If there are any, they take the place
    // of all the above.
    std::vector<std::pair<std::string, policy::Throttle>> measured{};
  };
  struct Edge {
    std::size_t count = 0;
    std::size_t slots = 0;  // Zero if it is not stated.
    std::optional<std::uint64_t> capacity{};
    std::size_t streams = 1;
    std::optional<double> rate{};  // Bytes a second, over all its streams.
    policy::EdgeRules rules{};
    // A plan for a rule that adapts to start from.
    const policy::ReplicationPolicy* start = nullptr;
  };
  struct Catalog {
    // Use a running cluster's videos. Only what follows `length` applies then.
    bool stored = false;
    std::size_t videos = 100;
    Code code{};
    Seconds segment{4};
    double bytes_per_second = 125'000;
    std::variant<Seconds, ParetoLength, ExponentialLength> length = Seconds(600);
    double zipf = 0;
    Seconds reshuffle = forever;  // At most one of these two is set.
    Seconds drift = forever;
    std::size_t cached_videos = 0;  // The most popular ones.
    Seconds cached_prefix{};        // Of every video.
    // In bytes a second, rising. If there is one, `bytes_per_second` is its top.
    std::vector<double> ladder{};
  };
  struct Load {
    Arrivals arrivals{};
    TraceHints trace_hints{};
    std::size_t viewers = 10'000;  // With a trace, at most as many as it has.
    double warm_up = 0.05;         // The share of viewers that come first and are not counted.
    policy::PlayoutRules rules{};
    Seconds tail_threshold{1};
    std::optional<double> last_hop_rate{};  // Bytes a second.
    LinkTraces link_traces{};
  };
  struct Policy {
    const policy::PlacementPolicy* placement = policy::placement_policies().data();
    std::size_t pool_size = policy::default_pool_size;
    bool optimized_placement = false;  // The plan then moves the shards from where that put them.
    const policy::RoutingPolicy* routing = policy::routing_policies().data();
    const policy::SchedulingPolicy* scheduling = policy::scheduling_policies().data();
    bool hedging = true;
    bool admission = false;
    Seconds report_interval{};  // These three are the simulator's alone.
    bool count_routed = true;
    bool measure_rates = false;
    std::filesystem::path plan{};
    bool guidance = false;
  };
  struct Event {
    Seconds at{};
    std::string server{};
    Change change = Change::kill;
    double factor = 1;
    std::string place{};  // Where it was written, for messages.
    // In place of a server. Without a crowd, the video is released.
    std::string video{};
    std::optional<double> flash_crowd{};
    std::optional<Seconds> lasts{};
  };

  std::filesystem::path file{};
  std::uint64_t seed = 1;
  double speed = 1;
  Servers servers{};
  Edge edge{};
  Catalog catalog{};
  Load load{};
  Policy policy{};
  std::vector<Event> events{};
};

// Each override is "KEY=VALUE", with a dotted key and a value that needs no quotes.
Result<Scenario> read_scenario(const std::filesystem::path& file,
                               std::span<const std::string> overrides = {});

}  // namespace millrace::sim
