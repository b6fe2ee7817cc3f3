#include <cmath>

#include "millrace/client/api/state.h"
#include "millrace/client/player/player.h"
#include "millrace/client/player/prediction.h"
#include "millrace/common/base/text.h"
#include "millrace/common/sim/link_traces.h"

namespace millrace {
namespace {

Result<policy::ViewerLink> link_for(const PlayOptions& options, policy::Fetch fetch) {
  if (options.link_trace.empty()) return policy::ViewerLink::at_rate(options.last_hop_rate, fetch);
  if (options.last_hop_rate) {
    return Error{ErrorCode::invalid, "the link has either a trace or a fixed rate; give only one"};
  }
  const auto trace = sim::read_link_trace(options.link_trace);
  if (!trace) return trace.error();
  return policy::ViewerLink(*trace);
}

Result<player::Viewer> viewer_for(const PlayOptions& options) {
  const bool sensible = options.speed > 0 && std::isfinite(options.speed) &&
                        options.buffer >= Seconds(0) && options.startup_delay >= Seconds(0) &&
                        options.startup_delay < forever && options.last_hop_rate.value_or(1) > 0;
  if (!sensible) {
    return Error{ErrorCode::invalid, "speeds and rates must be above zero, and times not below it"};
  }
  player::Viewer viewer{.speed = options.speed,
                        .rules = {options.startup_delay, options.buffer},
                        .cached_prefix = options.cached_prefix,
                        .reading = {.hedging = options.hedging}};
  if (options.sequential) viewer.rules.fetch = policy::Fetch::sequential;
  const auto link = link_for(options, viewer.rules.fetch);
  if (!link) return link.error();
  viewer.link = *link;
  const auto abr = options.abr.empty() ? viewer.rules.abr : policy::find_abr(options.abr);
  if (!abr) return abr.error();
  viewer.rules.abr = *abr;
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
                          const player::Timeline& timeline, player::Viewer& viewer) {
  viewer.lease = co_await player::lease_edge(cluster, video, timeline, viewer);
  co_return Status();
}

Playback playback_of(const player::Viewing& viewing, const player::Viewer& viewer,
                     const records::Schedule& schedule) {
  const policy::Experience& experience = viewing.experience;
  Playback playback{.segments = schedule.segments,
                    .duration = schedule.length,
                    .first_segment = experience.startup,
                    .startup = std::max(viewer.rules.startup_delay, experience.startup),
                    .stall = experience.stall,
                    .predicted_stall = viewer.predicted_stall,
                    .stalls = {},
                    .chunks = viewing.counts.chunks,
                    .hedged_chunks = viewing.counts.hedged,
                    .failed_chunks = viewing.counts.failed,
                    .least_buffer = experience.least_buffer,
                    .mean_bit_per_s = experience.bit_per_s,
                    .switches = experience.switches,
                    .qoe = experience.qoe};
  for (const auto& [position, length] : viewing.stalls)
    playback.stalls.push_back({position, length});
  for (const policy::SegmentArrival& segment : experience.history)
    playback.segment_bit_per_s.push_back(segment.bit_per_s);
  return playback;
}

}  // namespace

Result<Playback> Client::play(const std::string& name, const PlayOptions& options) {
  auto viewer = viewer_for(options);
  if (!viewer) return viewer.error();
  cluster::Cluster& cluster = state_->cluster();
  const auto video = state_->finish(transfer::open_video(cluster, name, options.site));
  if (!video) return video.error();
  const auto timeline = state_->finish(player::load_timeline(cluster, *video));
  if (!timeline) return timeline.error();
  const records::Schedule& schedule = timeline->schedule;
  if (schedule.stripes.empty()) {
    return make_error(
        ErrorCode::failed,
        "{} is a raw file, which has no timing to play by; read it with: millrace get "
        "{} FILE",
        quote(name), shell_word(name));
  }
  viewer->keep_history = timeline->ladder != nullptr;
  if (const Status asked = state_->finish(ask_for_edge(cluster, **video, *timeline, *viewer));
      !asked) {
    return asked.error();
  }
  const std::optional<SiteVisit> site = nearest_site(**video);
  viewer->predicted_stall = player::predict_stall(
      cluster, site ? *(*video)->nearby.front().copy : **video, *timeline, *viewer);
  if (options.on_prediction) options.on_prediction(viewer->predicted_stall);
  const auto cached = std::span(schedule.stripes)
                          .first(std::ranges::lower_bound(schedule.offsets, options.cached_prefix) -
                                 schedule.offsets.begin());
  if (const Status filled = state_->finish(fill_cache(cluster, *video, cached)); !filled) {
    return filled.error();
  }

  const auto show = [&](const player::Moment& now) {
    if (!options.on_state) return;
    options.on_state(
        {now.position, schedule.length, now.buffered, now.stall, now.stalled, now.bit_per_s});
  };
  viewer->start = steady_now();
  const auto viewing = state_->finish(player::watch(cluster, *video, *timeline, *viewer, show));
  if (!viewing) return viewing.error();

  Playback playback = playback_of(*viewing, *viewer, schedule);
  if (site) playback.site = {site->name, site->delay, (*video)->farther_stripes};
  if (viewer->lease && viewer->lease->edge() != nullptr) {
    playback.edge = viewer->lease->edge()->server().name();
    playback.handed_over = viewing->handed_over;
  }
  return playback;
}

}  // namespace millrace
