#include "millrace/common/policy/edge_tier.h"

#include <algorithm>

namespace millrace::policy {

EdgeTier::Answer EdgeTier::request(std::size_t video, std::uint64_t seed, bool may_swap) {
  constexpr int edge_draws = 4;  // After those of ViewingSeeds.
  Random random(derive_seed(seed, edge_draws));
  demand_.note_request(video, holdings_);
  Answer answer;
  bool lost = holdings_.videos()[video].free == 0;
  if (!lost) {
    const std::size_t edge = any_free_holder(video, random);
    lost = rules_.virtual_losses &&
           random.uniform() < virtual_losses_.chance(video, holdings_, demand_);
    answer.assigned = holdings_.assign_stream(edge, video);
  }
  if (lost && may_swap) answer.swaps = react_to_loss(video, random);
  return answer;
}

std::optional<EdgeStream> EdgeTier::reassign_stream(std::size_t video, std::uint64_t seed) {
  if (holdings_.videos()[video].free == 0) return std::nullopt;
  Random random(seed);
  return holdings_.assign_stream(any_free_holder(video, random), video);
}

void EdgeTier::forget(std::size_t video) {
  const auto& holders = holdings_.videos()[video].holders;
  while (!holders.empty()) holdings_.drop(holders.back(), video);
  demand_.forget(video);
}

std::size_t EdgeTier::any_free_holder(std::size_t video, Random& random) const {
  const auto& holders = holdings_.videos()[video].holders;
  while (true) {
    const std::size_t number = holders[random.below(holders.size())];
    const Holdings::Edge& edge = holdings_.edges()[number];
    if (edge.free() && edge.offers(video)) return number;
  }
}

std::vector<Swap> EdgeTier::react_to_loss(std::size_t video, Random& random) {
  demand_.note_loss(video);
  const EvictionPolicy* reaction = rules_.reaction();
  if (reaction == nullptr || holdings_.open_edges() == 0) return {};
  if (random.uniform() >= rules_.copy_share) return {};

  // A large tier loses too seldom to learn one copy at a time, so a video may grow by a quarter.
  const std::size_t most =
      reaction->repeats ? std::max<std::size_t>(holdings_.videos()[video].holders.size() / 4, 1)
                        : 1;
  std::vector<Swap> swaps;
  while (swaps.size() < most) {
    auto swap = reaction->replace({video, holdings_, demand_, rules_, random});
    if (!swap) break;
    holdings_.apply(swaps.emplace_back(std::move(*swap)));
  }
  return swaps;
}

}  // namespace millrace::policy
