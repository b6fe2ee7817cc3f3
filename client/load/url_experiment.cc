// A run against any HLS server. Nothing is known of what lies behind it, so nothing is simulated.
#include "millrace/client/http_player/player.h"
#include "millrace/client/load/experiment.h"
#include "millrace/client/load/open_files.h"

namespace millrace::load {
namespace {

// The video keeps its code and its servers, which matter only to load.utilization.
void give_segments(const policy::Ladder& ladder, sim::Video& video) {
  sim::Segments segments{.ladder = ladder};
  video.length = ladder.length;
  video.stripe_offsets = ladder.offsets;
  video.stripe_bytes.clear();
  for (std::size_t segment = 0; segment < ladder.segments(); ++segment) {
    std::uint64_t bytes = 0;
    for (std::size_t rendition = 0; rendition < ladder.renditions(); ++rendition) {
      bytes = std::max<std::uint64_t>(std::llround(ladder.bits(segment, rendition) / 8), 1);
      segments.add({&bytes, 1});
    }
    video.stripe_bytes.push_back(bytes);
  }
  video.ladder = ladder.renditions() > 1 ? std::make_shared<sim::Segments>(segments) : nullptr;
}

Result<sim::World> world_at(std::span<const std::string> urls, sim::Scenario scenario,
                            http_player::Network& network, console::Console& console) {
  scenario.catalog.stored = false;
  scenario.catalog.videos = urls.size();
  scenario.edge = {};
  if (std::erase_if(scenario.events, [](const auto& event) { return event.video.empty(); }) > 0) {
    console.notice("The scenario's events on servers are left out: --url cannot reach any.");
  }
  std::vector<sim::Server> servers = sim::make_servers(scenario);
  auto videos = sim::make_videos(scenario, servers.size());
  if (!videos) return videos.error();
  for (std::size_t i = 0; i < urls.size(); ++i) {
    console.progress("reading playlists",
                     static_cast<double>(i) / static_cast<double>(urls.size()));
    const auto ladder = network.loop.finish(http_player::probe(network, urls[i]), console.stop());
    if (!ladder) return ladder.error();
    give_segments(*ladder, (*videos)[i]);
  }
  auto world = sim::populate(scenario, std::move(servers), std::move(*videos));
  if (!world) return world;
  for (const std::string& note : world->trace_notes) console.notice(note);
  return world;
}

}  // namespace

Result<Measurement> measure_urls(const sim::Scenario& scenario, const WayIn& way_in,
                                 const std::filesystem::path& authority,
                                 console::Console& console) {
  http_player::OwnLoop loop;
  const auto network = way_in.http.network(loop, way_in.urls, authority);
  if (!network) return network.error();
  auto world = world_at(way_in.urls, scenario, **network, console);
  if (!world) return world.error();
  if (const Status fits = check_open_files(most_viewers_at_once(*world)); !fits)
    return fits.error();
  announce(*world, console);
  const auto url_of = [&](std::size_t number) { return way_in.urls[world->viewers[number].video]; };
  auto real = Audience(loop, *world, http_viewers(*network, *world, url_of), {}).play(console);
  if (!real) return real.error();
  keep_first_viewers(real->run.viewings.size(), *world);
  return Measurement{std::move(*world), std::move(*real)};
}

}  // namespace millrace::load
