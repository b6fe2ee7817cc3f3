#include "millrace/client/player/prediction.h"

#include "millrace/common/records/records.h"
#include "millrace/common/sim/simulate.h"

namespace millrace::player {

sim::Server to_simulated(const proto::ServerLoad& server, double speed) {
  sim::Server like{.name = server.server().name(),
                   .throttle = records::speed_of(server).slowed(speed),
                   .initial_workload = Seconds(server.workload_s()) * speed};
  if (const auto scheduling = policy::find_scheduling(server.scheduling())) {
    like.scheduling = *scheduling;
  }
  return like;
}

sim::Video to_simulated(const transfer::StoredVideo& video, const Timeline& timeline,
                        std::span<const ServerId> servers) {
  const records::Schedule& schedule = timeline.schedule;
  sim::Video like{.name = video.record.name(),
                  .code = video.coder.code(),
                  .stripe_bytes = stripe_bytes(video.layout, schedule),
                  .stripe_offsets = schedule.offsets,
                  .length = schedule.length,
                  .ladder = timeline.ladder};
  for (const proto::Shard& shard : video.record.copies(0).shards()) {
    const auto found = std::ranges::find(servers, ServerId{shard.server()});
    like.shards.push_back({.server = static_cast<std::size_t>(found - servers.begin()),
                           .planned_access = shard.planned_access(),
                           .available = found != servers.end()});
  }
  return like;
}

std::optional<Seconds> predict_stall(const cluster::Cluster& cluster,
                                     const transfer::StoredVideo& video, const Timeline& timeline,
                                     const Viewer& viewer) {
  sim::World world{.viewers = {{.seed = viewer.reading.seeds.seed}},
                   .rules = viewer.rules,
                   .routing = viewer.reading.routing ? viewer.reading.routing : video.routing,
                   .hedging = viewer.reading.hedging,
                   .speed = viewer.speed,
                   .link = viewer.link};
  std::vector<ServerId> up;
  for (const proto::Shard& shard : video.record.copies(0).shards()) {
    const proto::ServerLoad load = cluster.known().load(ServerId{shard.server()}, steady_now());
    if (!load.up()) continue;
    up.push_back(ServerId{shard.server()});
    world.servers.push_back(to_simulated(load, viewer.speed));
  }
  if (up.size() < video.coder.code().data) return std::nullopt;
  world.videos.push_back(to_simulated(video, timeline, up));
  world.videos[0].cache_prefix(viewer.cached_prefix);

  if (viewer.lease && viewer.lease->edge() != nullptr) {
    sim::Server edge = to_simulated(*viewer.lease->edge(), viewer.speed);
    edge.initial_workload = {};  // The viewer has a stream to itself.
    const policy::EdgeSize size{.slots = 1,
                                .streams = static_cast<std::size_t>(edge.throttle.streams)};
    world.edges = {
        .servers = {edge}, .sizes = {size}, .start = *policy::find_replication("uniform")};
  }

  const auto run = sim::simulate(world, {.workload_samples = 0});
  if (!run || !run->viewings[0].watched()) return std::nullopt;
  return run->viewings[0].stall;
}

}  // namespace millrace::player
