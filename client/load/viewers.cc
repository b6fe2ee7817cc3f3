#include "millrace/client/load/viewers.h"

#include "millrace/client/http_player/player.h"
#include "millrace/client/player/player.h"

namespace millrace::load {
namespace {

struct LibraryViewers {
  Task<Status> operator()(std::size_t number, Seconds start, sim::Run& run) const {
    const auto& [arrival, video, seed] = world.viewers[number];
    const Catalog::Entry& entry = catalog.entry(video);
    const player::Viewer viewer{
        .start = start,
        .speed = world.speed,
        .rules = world.rules,
        .cached_stripes = world.videos[video].cached_stripes,
        .last_hop_rate = world.last_hop_rate,
        .admission = world.admission,
        .reading = {.routing = world.routing, .hedging = world.hedging, .seeds = {seed}},
        .predicted_stall = simulated.viewings[number].stall};
    const auto watched = co_await player::watch(cluster, entry.video, entry.schedule, viewer);
    run.wasted_bytes = cluster.wasted_bytes();
    if (!watched) co_return watched.error();
    sim::Viewing& viewing = run.viewings[number];
    viewing.outcome = sim::Outcome::played;
    viewing.stall = watched->stall;
    viewing.startup = watched->first_segment;
    viewing.download = watched->last_segment;
    viewing.lost = watched->lost;
    viewing.edge_bytes = watched->edge_bytes;
    run.chunks += watched->counts.chunks;
    run.hedges += watched->counts.hedged + watched->counts.failed;
    co_return Status();
  }

  cluster::Cluster& cluster;
  const sim::World& world;
  const Catalog& catalog;
  const sim::Run& simulated;
};

struct HttpViewers {
  Task<Status> operator()(std::size_t number, Seconds start, sim::Run& run) const {
    const sim::Viewer& planned = world.viewers[number];
    const sim::Video& video = world.videos[planned.video];
    http_player::Viewer viewer{
        .start = start,
        .speed = world.speed,
        .rules = world.rules,
        .seeds = {planned.seed},
        .link = world.link_of(planned, Seconds(0)),
        .cached_prefix =
            video.wholly_cached() ? forever : video.stripe_offsets[video.cached_stripes],
        .keep_history = number == world.followed_viewer(),
        .session = fmt::format("{}-{}", run_id, number + 1)};
    auto watched = co_await http_player::watch(network, url_of(number), std::move(viewer));
    if (!watched) co_return watched.error();
    run.record(number, std::move(watched->experience));
    co_return Status();
  }

  std::shared_ptr<http_player::Network> network;
  const sim::World& world;
  std::function<std::string(std::size_t)> url_of;
  std::string run_id = "load-" + hex(fresh_seed()).substr(0, 6);
};

}  // namespace

Watch library_viewers(cluster::Cluster& cluster, const sim::World& world, const Catalog& catalog,
                      const sim::Run& simulated) {
  return LibraryViewers{cluster, world, catalog, simulated};
}

Watch http_viewers(std::shared_ptr<http_player::Network> network, const sim::World& world,
                   std::function<std::string(std::size_t number)> url_of) {
  return HttpViewers{std::move(network), world, std::move(url_of)};
}

}  // namespace millrace::load
