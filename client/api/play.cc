#include <cmath>

#include "millrace/client/api/state.h"
#include "millrace/client/player/player.h"
#include "millrace/client/player/prediction.h"
#include "millrace/common/base/text.h"

namespace millrace {
namespace {

Result<player::Viewer> viewer_for(const PlayOptions& options) {
  const bool sensible = options.speed > 0 && std::isfinite(options.speed) &&
                        options.buffer >= Seconds(0) && options.startup_delay >= Seconds(0) &&
                        options.startup_delay < forever && options.last_hop_rate.value_or(1) > 0;
  if (!sensible) {
    return Error{ErrorCode::invalid, "speeds and rates must be above zero, and times not below it"};
  }
  player::Viewer viewer{.speed = options.speed,
                        .rules = {options.startup_delay, options.buffer},
                        .last_hop_rate = options.last_hop_rate,
                        .reading = {.hedging = options.hedging}};
  if (options.seed) viewer.reading.seeds.seed = *options.seed;
  if (options.routing.empty()) return viewer;
  const auto routing = policy::find_routing(options.routing);
  if (!routing) return routing.error();
  viewer.reading.routing = *routing;
  return viewer;
}

Task<Status> fill_cache(cluster::Cluster& cluster, std::shared_ptr<transfer::StoredVideo> video,
                        std::span<const std::size_t> stripes) {
  transfer::StripeReader reader(cluster, video);
  for (std::size_t number = 0; number < stripes.size(); ++number) {
    const Status asked = co_await reader.request({{number, stripes[number]}});
    const auto decoded = asked ? co_await reader.next() : asked.error();
    if (!decoded) co_return decoded.error();
  }
  co_return Status();
}

// Before the prediction, which depends on it.
Task<Status> ask_for_edge(cluster::Cluster& cluster, const transfer::StoredVideo& video,
                          const records::Schedule& schedule, player::Viewer& viewer) {
  viewer.lease = co_await player::lease_edge(cluster, video, schedule, viewer);
  co_return Status();
}

}  // namespace

Result<Playback> Client::play(const std::string& name, const PlayOptions& options) {
  auto viewer = viewer_for(options);
  if (!viewer) return viewer.error();
  cluster::Cluster& cluster = state_->cluster();
  const auto video = state_->finish(transfer::open_video(cluster, name, options.site));
  if (!video) return video.error();
  const records::Schedule schedule = (*video)->layout.schedule();
  if (schedule.stripes.empty()) {
    return make_error(
        ErrorCode::failed,
        "{} is a raw file, which has no timing to play by; read it with: millrace get "
        "{} FILE",
        quote(name), shell_word(name));
  }
  viewer->cached_stripes =
      std::ranges::lower_bound(schedule.offsets, options.cached_prefix) - schedule.offsets.begin();
  if (const Status asked = state_->finish(ask_for_edge(cluster, **video, schedule, *viewer));
      !asked) {
    return asked.error();
  }
  const std::optional<SiteVisit> site = nearest_site(**video);
  viewer->predicted_stall = player::predict_stall(
      cluster, site ? *(*video)->nearby.front().copy : **video, schedule, *viewer);
  if (options.on_prediction) options.on_prediction(viewer->predicted_stall);
  const auto cached = std::span(schedule.stripes).first(viewer->cached_stripes);
  if (const Status filled = state_->finish(fill_cache(cluster, *video, cached)); !filled) {
    return filled.error();
  }

  const auto show = [&](const player::Moment& now) {
    if (!options.on_state) return;
    options.on_state({now.position, schedule.length, now.buffered, now.stall, now.stalled});
  };
  viewer->start = steady_now();
  const auto viewing = state_->finish(player::watch(cluster, *video, schedule, *viewer, show));
  if (!viewing) return viewing.error();

  Playback playback{.segments = schedule.segments,
                    .duration = schedule.length,
                    .first_segment = viewing->first_segment,
                    .startup = std::max(options.startup_delay, viewing->first_segment),
                    .stall = viewing->stall,
                    .predicted_stall = viewer->predicted_stall,
                    .stalls = {},
                    .chunks = viewing->counts.chunks,
                    .hedged_chunks = viewing->counts.hedged,
                    .failed_chunks = viewing->counts.failed};
  if (site) playback.site = {site->name, site->delay, (*video)->farther_stripes};
  if (viewer->lease && viewer->lease->edge() != nullptr) {
    playback.edge = viewer->lease->edge()->server().name();
    playback.handed_over = viewing->handed_over;
  }
  for (const auto& [position, length] : viewing->stalls)
    playback.stalls.push_back({position, length});
  return playback;
}

}  // namespace millrace
