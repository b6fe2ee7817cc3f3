#include "millrace/common/policy/edge_plan.h"

#include <algorithm>
#include <numeric>
#include <queue>

namespace millrace::policy {
namespace {

double share_left(const Holdings::Edge& edge) {
  if (edge.size.slots == 0) {
    return 1 - static_cast<double>(edge.bytes) / static_cast<double>(edge.size.bytes);
  }
  return 1 - static_cast<double>(edge.copies.size()) / static_cast<double>(edge.size.slots);
}

std::vector<Swap> drop_surplus(std::span<const std::size_t> copies, Random& random,
                               Holdings& holdings) {
  std::vector<Swap> drops;
  for (std::size_t video = 0; video < copies.size(); ++video) {
    std::vector<std::size_t> holders = holdings.videos()[video].holders;
    random.shuffle(std::span(holders));
    for (const std::size_t holder : holders) {
      if (holdings.videos()[video].holders.size() <= copies[video]) break;
      const Holdings::Edge& edge = holdings.edges()[holder];
      if (!edge.may_evict(*edge.find(video))) continue;
      holdings.apply(drops.emplace_back(Swap{.edge = holder, .evicted = {video}}));
    }
  }
  return drops;
}

// The videos with the most copies first, each on the emptiest edges: with equal slots, that finds
// a place for every copy.
std::vector<Swap> add_missing(std::span<const std::size_t> copies, Random& random,
                              Holdings& holdings) {
  std::vector<std::size_t> videos(copies.size());
  std::iota(videos.begin(), videos.end(), 0);
  std::ranges::stable_sort(videos, std::greater(), [&](std::size_t i) { return copies[i]; });
  std::priority_queue<std::tuple<double, std::uint64_t, std::size_t>> emptiest;
  const auto enter = [&](std::size_t number) {
    const Holdings::Edge& edge = holdings.edges()[number];
    if (edge.open() && share_left(edge) > 0)
      emptiest.emplace(share_left(edge), random.next(), number);
  };
  for (std::size_t edge = 0; edge < holdings.edges().size(); ++edge) enter(edge);

  std::vector<Swap> added;
  for (const std::size_t video : videos) {
    std::vector<std::size_t> tried;
    while (holdings.videos()[video].holders.size() < copies[video] && !emptiest.empty()) {
      const std::size_t edge = tried.emplace_back(std::get<2>(emptiest.top()));
      emptiest.pop();
      if (holdings.has_room(edge, video)) holdings.apply(added.emplace_back(Swap{edge, video}));
    }
    for (const std::size_t edge : tried) enter(edge);
  }
  return added;
}

// Shuffles the new copies between edges by random swaps, so that their layout is random.
void mix(std::span<Swap> added, Random& random, Holdings& holdings) {
  constexpr std::size_t exchanges_a_copy = 8;
  for (std::size_t i = 0; i < exchanges_a_copy * added.size(); ++i) {
    Swap& one = added[i % added.size()];
    Swap& other = added[random.below(added.size())];
    if (one.edge == other.edge || one.video == other.video) continue;
    holdings.drop(one.edge, *one.video);
    holdings.drop(other.edge, *other.video);
    if (holdings.has_room(one.edge, *other.video) && holdings.has_room(other.edge, *one.video)) {
      std::swap(one.edge, other.edge);
    }
    holdings.apply(one);
    holdings.apply(other);
  }
}

}  // namespace

EdgeBudget budget_of(const Holdings& holdings, std::vector<double> loads) {
  EdgeBudget budget{.loads = std::move(loads)};
  const bool in_slots = std::ranges::all_of(holdings.edges(), [](const Holdings::Edge& edge) {
    return !edge.open() || edge.size.slots > 0;
  });
  for (const Holdings::Video& video : holdings.videos()) {
    budget.rooms.push_back(in_slots ? 1 : static_cast<double>(video.bytes));
  }
  const double mean_room = std::reduce(budget.rooms.begin(), budget.rooms.end()) /
                           static_cast<double>(std::max<std::size_t>(budget.rooms.size(), 1));
  for (const Holdings::Edge& edge : holdings.edges()) {
    if (!edge.open()) continue;
    budget.room += edge.size.slots > 0 ? static_cast<double>(edge.size.slots) * mean_room
                                       : static_cast<double>(edge.size.bytes);
  }
  const std::size_t edges = std::max<std::size_t>(holdings.open_edges(), 1);
  budget.shape = {.edges = edges,
                  .slots = std::min(budget.room / mean_room / static_cast<double>(edges),
                                    static_cast<double>(budget.rooms.size())),
                  .streams = holdings.streams_an_edge()};
  return budget;
}

std::vector<Swap> lay_out_copies(std::span<const std::size_t> copies, std::uint64_t seed,
                                 Holdings& holdings) {
  Random random(seed);
  std::vector<Swap> changes = drop_surplus(copies, random, holdings);
  std::vector<Swap> added = add_missing(copies, random, holdings);
  mix(added, random, holdings);
  changes.insert(changes.end(), added.begin(), added.end());
  return changes;
}

}  // namespace millrace::policy
