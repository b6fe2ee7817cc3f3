// How much work a world is.
#include "millrace/common/sim/world.h"

namespace millrace::sim {
namespace {

double mean_over_viewings(const World& world, auto of_video) {
  double sum = 0;
  for (const Video& video : world.videos) sum += video.popularity * of_video(video);
  return sum / total_popularity(world);
}

}  // namespace

std::uint64_t Video::shard_bytes(std::size_t first) const {
  std::uint64_t total = 0;
  for (std::size_t i = first; i < stripe_bytes.size(); ++i) total += chunk_bytes(i);
  return total;
}

std::shared_ptr<const Segments> Video::segments(policy::Fetch fetch) const {
  if (ladder) return ladder;
  return std::make_shared<const Segments>(segments_of(stripe_bytes, stripe_offsets, length, fetch));
}

bool World::adaptive() const {
  return std::ranges::any_of(videos, [](const Video& video) { return video.ladder != nullptr; });
}

policy::ViewerLink World::link_of(const Viewer& viewer, Seconds start) const {
  if (link) return *link;
  if (link_traces.empty()) return policy::ViewerLink::at_rate(last_hop_rate, rules.fetch);
  Random random(policy::ViewingSeeds{viewer.seed}.link());
  const auto& trace = link_traces[random.below(link_traces.size())];
  return policy::ViewerLink(trace, trace->length() * random.uniform() - start);
}

double total_popularity(const World& world) {
  double total = 0;
  for (const Video& video : world.videos) total += video.popularity;
  return total;
}

std::optional<double> saturating_rate(const World& world) {
  const double chunks = mean_over_viewings(world, [](const Video& video) {
    return static_cast<double>((video.stripe_bytes.size() - video.cached_stripes) *
                               video.code.data);
  });
  const double bytes = mean_over_viewings(world, [](const Video& video) {
    return static_cast<double>(video.data_bytes(video.cached_stripes));
  });
  double rate = 0;
  for (const Server& server : world.servers) {
    const Seconds alone = server.throttle.work(0) * chunks + server.throttle.per_byte * bytes;
    if (alone == Seconds(0)) return std::nullopt;
    rate += 1 / alone.count();
  }
  return rate;
}

std::optional<double> utilization(const World& world) {
  const auto saturating = saturating_rate(world);
  return saturating ? std::optional(world.arrival_rate / *saturating) : std::nullopt;
}

Seconds mean_length(const World& world) {
  return Seconds(
      mean_over_viewings(world, [](const Video& video) { return video.length.count(); }));
}

}  // namespace millrace::sim
