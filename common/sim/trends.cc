#include "millrace/common/sim/trends.h"

#include <algorithm>
#include <numeric>

#include "millrace/common/sim/draws.h"

namespace millrace::sim {

Popularity::Popularity(std::span<const double> weights, const Trends& trends, std::uint64_t seed)
    : trends_(trends), seed_(seed) {
  std::partial_sum(weights.begin(), weights.end(), std::back_inserter(up_to_));
}

std::size_t Popularity::choose(Seconds now, Random random) {
  const double point = random.uniform();
  const double early = trends_.gradual ? random.uniform() : 0;
  for (const Trends::FlashCrowd& crowd : trends_.crowds) {
    const bool under_way = now >= crowd.at && now < crowd.at + crowd.lasts;
    if (under_way && random.uniform() < crowd.share) return crowd.video;
  }
  const auto& videos = ranking(static_cast<std::uint64_t>(now / trends_.period + early), now);
  const std::size_t rank =
      std::ranges::upper_bound(up_to_, point * up_to_[videos.size() - 1]) - up_to_.begin();
  return videos[std::min(rank, videos.size() - 1)];
}

// A release leads the ranking of the period in which it comes. In later ones it is any video.
const std::vector<std::size_t>& Popularity::ranking(std::uint64_t period, Seconds now) {
  const auto& releases = trends_.releases;
  const std::size_t released =
      std::ranges::upper_bound(releases, now, {}, &Trends::Release::at) - releases.begin();
  Ranking& known = rankings_[period % 2];
  if (!known.videos.empty() && known.period == period && known.released == released) {
    return known.videos;
  }
  known = {period, released, std::vector<std::size_t>(up_to_.size())};
  std::iota(known.videos.begin(), known.videos.end(), 0);
  if (period > 0)
    Random(derive_seed(seed_, Draws::ranking, period)).shuffle(std::span(known.videos));
  for (const auto& [at, video] : releases) {
    if (at <= now && static_cast<std::uint64_t>(at / trends_.period) != period) continue;
    std::erase(known.videos, video);
    if (at <= now) known.videos.insert(known.videos.begin(), video);
  }
  return known.videos;
}

}  // namespace millrace::sim
