#include "millrace/common/sim/system.h"

#include <algorithm>
#include <cmath>

#include "millrace/common/base/errors.h"
#include "millrace/common/sim/edge_figures.h"

namespace millrace::sim {
namespace {

// Whether the policy reads each shard with a probability that is known in advance.
bool ignores_queues(const policy::RoutingPolicy& routing) {
  if (routing.extra > 0) return false;
  return routing.route == policy::balanced_random || routing.route == policy::proportional_access ||
         routing.route == policy::planned_access || routing.route == policy::data_shards_first;
}

bool is_playable(const Video& video) {
  const std::size_t available = std::ranges::count(video.shards, true, &Shard::available);
  return available >= video.code.data;
}

model::Access access_of(const World& world, const Video& video, const model::System& system,
                        const model::Video& modelled) {
  std::vector<std::size_t> holders;
  std::vector<double> weights;
  for (const Shard& shard : video.shards) {
    if (!shard.available) continue;
    weights.push_back(shard.planned_access);
    holders.push_back(shard.server);
  }
  policy::Route* route = world.routing->route;
  if (route == policy::balanced_random && ignores_queues(*world.routing))
    return model::equal_access(holders, modelled.needed);
  if (route == policy::data_shards_first && ignores_queues(*world.routing)) {
    for (std::size_t i = 0; i < weights.size(); ++i) weights[i] = i < modelled.needed ? 1 : 0;
  } else if (route != policy::planned_access || std::ranges::max(weights) == 0) {
    return model::proportional_access(system.servers, modelled, holders);
  }
  return {holders, policy::access_probabilities(weights, modelled.needed)};
}

// What routing by load does over time: a busier server is read less, until none is overloaded or
// those that are have nobody to pass their work to.
void shift_load(model::System& system) {
  constexpr int rounds = 60;
  for (int round = 0; round < rounds; ++round) {
    const std::vector<double> load = model::utilizations(system);
    if (std::ranges::max(load) < 0.999) return;
    for (model::Video& video : system.videos) {
      auto& [holders, probabilities] = video.access;
      for (std::size_t i = 0; i < holders.size(); ++i) {
        probabilities[i] /= std::max(load[holders[i]], 0.1);
      }
      probabilities = policy::access_probabilities(probabilities, video.needed);
    }
  }
}

}  // namespace

Result<model::System> to_system(const World& world) {
  model::System system{.servers = {},
                       .videos = {},
                       .startup_delay = world.rules.startup_delay,
                       .tail_threshold = world.tail_threshold};
  for (const Server& server : world.servers) {
    const auto& [shift, exponential, per_byte, streams] = server.throttle;
    system.servers.push_back({shift, exponential, per_byte.count(), streams});
  }
  const double popularity = total_popularity(world);
  const auto at_edges = world.edges.empty() ? model::EdgeLoss() : predict_edges(world);
  for (std::size_t number = 0; const Video& video : world.videos) {
    const double unserved = at_edges.videos.empty() ? 1 : at_edges.videos[number++].loss;
    if (!is_playable(video)) continue;
    model::Video modelled;
    modelled.arrival_rate = world.arrival_rate * video.popularity / popularity * unserved;
    modelled.needed = video.code.data;
    modelled.cached_segments = video.cached_stripes;
    for (std::size_t i = 0; const std::uint64_t bytes : video.stripe_bytes) {
      modelled.segments.push_back({.chunk_bytes = static_cast<double>(video.code.chunk_size(bytes)),
                                   .due = video.stripe_offsets[i++],
                                   .last_hop = world.last_hop(bytes)});
    }
    modelled.access = access_of(world, video, system, modelled);
    system.videos.push_back(std::move(modelled));
  }
  if (const Status valid = model::validate(system); !valid) return valid.error();
  if (!ignores_queues(*world.routing)) shift_load(system);
  return system;
}

std::vector<std::string> beyond_the_model(const World& world) {
  const auto any_server = [&](auto has) { return std::ranges::any_of(world.servers, has); };
  std::vector<std::string> features;
  if (!ignores_queues(*world.routing)) {
    features.push_back(fmt::format("{} routing", world.routing->name));
  } else if (!world.routing->once_a_viewing &&
             any_server([](const Server& server) { return server.throttle.streams > 1; })) {
    features.emplace_back("a choice of stream for every chunk");
  }
  if (std::ranges::any_of(world.videos, [&](const Video& video) {
        return video.stripe_offsets.back() > world.rules.buffer - world.rules.startup_delay &&
               video.stripe_offsets.back() > video.stripe_offsets.front();
      })) {
    features.push_back("a buffer of " + format_duration(world.rules.buffer));
  }
  if (any_server([](const Server& server) { return server.scheduling->overtakes; })) {
    features.emplace_back("requests that overtake one another");
  }
  if (world.adaptive()) {
    features.emplace_back("adaptive bit rates");
  } else if (world.rules.fetch == policy::Fetch::sequential) {
    features.emplace_back("fetching one segment at a time");
  }
  if (!world.link_traces.empty()) features.emplace_back("links that follow a trace");
  if (world.rules.abandon) features.emplace_back("viewers who leave early");
  if (world.admission) features.emplace_back("admission control");
  if (!world.edges.empty()) features.emplace_back("edge servers");
  if (!world.trends.steady()) features.emplace_back("popularity that changes");
  if (world.traced) features.emplace_back("arrivals from a trace");
  if (!world.events.empty()) features.emplace_back("servers that fail or slow down");
  if (!std::ranges::all_of(world.videos, is_playable)) features.emplace_back("lost videos");
  return features;
}

}  // namespace millrace::sim
