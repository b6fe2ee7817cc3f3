#include "millrace/client/load/viewers.h"

#include "millrace/client/http_player/player.h"

namespace millrace::load {
namespace {

player::Viewer player_for(const sim::World& world, std::size_t number, Seconds start) {
  const sim::Viewer& viewer = world.viewers[number];
  return {.start = start,
          .speed = world.speed,
          .rules = world.rules,
          .cached_prefix = world.videos[viewer.video].cached_prefix(),
          .link = world.link_of(viewer),
          .admission = world.admission,
          .guidance = world.guidance,
          .reading = {.routing = world.routing, .hedging = world.hedging, .seeds = {viewer.seed}},
          .keep_history = number == world.followed_viewer()};
}

struct LibraryViewers {
  Task<Status> operator()(std::size_t number, Seconds start, sim::Run& run) const {
    const Catalog::Entry& entry = catalog.entry(world.viewers[number].video);
    player::Viewer viewer = player_for(world, number, start);
    viewer.predicted_stall = simulated.viewings[number].stall;
    const auto watched = co_await player::watch(cluster, entry.video, entry.timeline, viewer);
    run.wasted_bytes = cluster.wasted_bytes();
    if (!watched) co_return watched.error();
    sim::Viewing& viewing = run.viewings[number];
    run.record(number, watched->experience);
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
    auto watching = http_player::watch(network, url_of(number), player_for(world, number, start),
                                       {}, fmt::format("{}-{}", run_id, number + 1));
    auto watched = co_await std::move(watching);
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
