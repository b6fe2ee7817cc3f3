#include "millrace/common/sim/edge_world.h"

#include <algorithm>
#include <numeric>

#include "millrace/common/base/errors.h"
#include "millrace/common/policy/edge_plan.h"
#include "millrace/common/sim/draws.h"

namespace millrace::sim {
namespace {

constexpr double max_edge_copies = 250'000;

std::uint64_t size_of(const Video& video) {
  return std::reduce(video.stored_stripes().begin(), video.stored_stripes().end());
}

Seconds hold_of(const Video& video, const policy::Throttle& throttle, policy::PlayoutRules rules) {
  Seconds sent{};
  for (std::size_t i = video.cached_stripes; i < video.stripe_bytes.size(); ++i) {
    const Seconds offset = video.stripe_offsets[i];
    if (offset > video.stripe_offsets.front()) {
      sent = std::max(sent, offset + rules.startup_delay - rules.buffer);
    }
    sent += throttle.mean_service(video.stripe_bytes[i]);
  }
  return sent;
}

// In proportion to its share of the requests that reach the tier.
double weight_at_start(const World& world, std::size_t video) {
  const bool unreleased = std::ranges::any_of(world.trends.releases, [&](const auto& release) {
    return release.video == video && release.at > Seconds(0);
  });
  return unreleased || world.videos[video].wholly_cached() ? 0 : world.videos[video].popularity;
}

}  // namespace

EdgeServers make_edges(const Scenario& scenario) {
  const Scenario::Edge& stated = scenario.edge;
  EdgeServers edges{.rules = stated.rules,
                    .start = stated.start,
                    .seed = derive_seed(scenario.seed, Draws::edge_plan)};
  policy::EdgeSize size{.slots = stated.slots, .streams = stated.streams};
  if (stated.capacity) size.bytes = *stated.capacity;
  if (!stated.capacity && stated.slots == 0) size.slots = policy::default_edge_slots;
  for (std::size_t i = 0; i < stated.count; ++i) {
    edges.servers.push_back({.name = fmt::format("edge-{}", i + 1),
                             .throttle = {.per_byte = Seconds(stated.rate ? 1 / *stated.rate : 0),
                                          .streams = static_cast<int>(stated.streams)}});
    edges.sizes.push_back(size);
  }
  return edges;
}

Status check_edges(const World& world) {
  if (world.edges.empty()) return {};
  std::uint64_t smallest = size_of(world.videos.front());
  for (const Video& video : world.videos) smallest = std::min(smallest, size_of(video));
  if (std::ranges::max(world.edges.sizes, {}, &policy::EdgeSize::bytes).bytes < smallest) {
    return make_error(ErrorCode::invalid,
                      "no video fits on an edge, since the smallest takes {}; raise edge.capacity",
                      format_size(smallest));
  }
  const policy::TierShape shape = policy::budget_of(empty_edges(world), {}).shape;
  if (static_cast<double>(shape.edges) * shape.slots > max_edge_copies) {
    return make_error(ErrorCode::invalid,
                      "the edges can hold at most {:.0f} copies together; lower edge.count, "
                      "edge.slots or edge.capacity",
                      max_edge_copies);
  }
  return {};
}

policy::Holdings empty_edges(const World& world) {
  policy::Holdings holdings;
  for (std::size_t i = 0; i < world.videos.size(); ++i) {
    holdings.describe_video(i, size_of(world.videos[i]));
  }
  for (std::size_t i = 0; i < world.edges.sizes.size(); ++i) holdings.open(i, world.edges.sizes[i]);
  return holdings;
}

policy::Holdings first_holdings(const World& world) {
  policy::Holdings holdings = empty_edges(world);
  const policy::ReplicationPolicy* rule = world.edges.first_plan();
  if (rule == nullptr) return holdings;
  const auto copies = rule->plan(policy::budget_of(holdings, edge_loads(world)));
  for (const policy::Swap& swap : policy::lay_out_copies(copies, world.edges.seed, holdings)) {
    holdings.finish_copy(swap.edge, *swap.video);
  }
  return holdings;
}

Seconds mean_hold(const World& world) {
  constexpr Seconds a_round_trip{1e-3};  // Even an edge without a rate is held for that long.
  Seconds sum{};
  double weight = 0;
  for (std::size_t i = 0; i < world.videos.size(); ++i) {
    const double share = weight_at_start(world, i);
    sum += share * hold_of(world.videos[i], world.edges.servers.front().throttle, world.rules);
    weight += share;
  }
  return weight > 0 ? std::max(sum / weight, a_round_trip) : a_round_trip;
}

std::vector<double> edge_loads(const World& world) {
  double total = 0;
  std::vector<double> loads;
  for (std::size_t i = 0; i < world.videos.size(); ++i) {
    loads.push_back(weight_at_start(world, i));
    total += world.videos[i].wholly_cached() ? world.videos[i].popularity : loads.back();
  }
  const double offered = world.arrival_rate * mean_hold(world).count();
  for (double& load : loads) load *= total > 0 ? offered / total : 0;
  return loads;
}

}  // namespace millrace::sim
