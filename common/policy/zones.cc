#include "millrace/common/policy/zones.h"

#include <algorithm>
#include <map>

namespace millrace::policy {

std::vector<std::size_t> place_across_zones(const PlacementPolicy& policy,
                                            std::span<const Candidate> candidates, NewVideo video,
                                            Random& random) {
  struct Zone {
    std::vector<std::size_t> indices;
    std::vector<Candidate> members;
    double summed_fullness = 0;
    std::size_t shards = 0;

    [[nodiscard]] double fullness() const {
      return summed_fullness / static_cast<double>(members.size());
    }
  };
  std::map<std::size_t, Zone> by_number;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    Zone& zone = by_number[candidates[i].zone];
    zone.indices.push_back(i);
    zone.members.push_back(candidates[i]);
    zone.summed_fullness += candidates[i].fullness();
  }
  const bool any_choice_is_even = by_number.size() == 1 || by_number.size() == candidates.size();
  if (any_choice_is_even || policy.in_pools) return policy.place(candidates, video, random);

  std::vector<Zone*> zones;
  zones.reserve(by_number.size());
  for (auto& [number, zone] : by_number) zones.push_back(&zone);
  random.shuffle(std::span(zones));
  std::ranges::stable_sort(zones, {}, &Zone::fullness);  // The emptiest get the odd shards.
  for (std::size_t turn = 0, dealt = 0; dealt < video.shards; ++turn) {
    Zone& zone = *zones[turn % zones.size()];
    if (zone.shards == zone.members.size()) continue;
    ++zone.shards;
    ++dealt;
  }
  std::vector<std::size_t> chosen;
  for (const Zone* zone : zones) {
    for (const std::size_t i : policy.place(zone->members, {zone->shards, video.number}, random)) {
      chosen.push_back(zone->indices[i]);
    }
  }
  random.shuffle(std::span(chosen));  // Or one zone would get all the data shards.
  return chosen;
}

std::optional<std::size_t> place_one(std::span<const Candidate> candidates,
                                     std::span<const std::size_t> other_zones) {
  if (candidates.empty()) return std::nullopt;
  const auto rank = [&](const Candidate& candidate) {
    return std::pair(std::ranges::count(other_zones, candidate.zone), candidate.fullness());
  };
  return std::ranges::min_element(candidates, {}, rank) - candidates.begin();
}

std::size_t groups_to_spare(std::vector<std::uint64_t> groups, std::size_t needed) {
  std::ranges::sort(groups);
  std::vector<std::size_t> sizes;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    if (i == 0 || groups[i] != groups[i - 1]) sizes.push_back(0);
    ++sizes.back();
  }
  std::ranges::sort(sizes, std::greater());
  std::size_t lost = 0;
  for (std::size_t left = groups.size(); lost < sizes.size() && left - sizes[lost] >= needed;) {
    left -= sizes[lost++];
  }
  return lost;
}

}  // namespace millrace::policy
