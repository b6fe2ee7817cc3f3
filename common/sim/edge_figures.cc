#include "millrace/common/sim/edge_figures.h"

#include <fmt/core.h>

#include <algorithm>

#include "millrace/common/policy/edge_plan.h"
#include "millrace/common/sim/edge_world.h"

namespace millrace::sim {

EdgeSummary summarize_edges(const World& world, const Run& run) {
  EdgeSummary summary;
  summary.all_losses = std::ranges::count(run.viewings, true, &Viewing::lost);
  std::vector<double> fetched;
  fetched.reserve(world.videos.size());
  for (const Video& video : world.videos) {
    fetched.push_back(static_cast<double>(video.data_bytes(video.cached_stripes)));
  }
  std::vector<double> lost;
  double watched = 0;
  double spared = 0;
  for (std::size_t i = world.warm_up; i < run.viewings.size(); ++i) {
    const Viewing& viewing = run.viewings[i];
    if (viewing.outcome == Outcome::unfinished) continue;
    lost.push_back(viewing.lost ? 1 : 0);
    if (!viewing.watched()) continue;
    const bool took_all = viewing.outcome == Outcome::played && !world.videos[viewing.video].ladder;
    watched += took_all ? fetched[viewing.video]
                        : static_cast<double>(std::max(viewing.bytes, viewing.edge_bytes));
    spared += static_cast<double>(viewing.edge_bytes);
  }
  double copies = 0;
  for (const Copied& copied : run.copied) {
    summary.all_copies += copied.copies;
    if (lost.empty() || copied.time < run.viewings[world.warm_up].arrival) continue;
    copies += static_cast<double>(copied.copies);
    spared -= static_cast<double>(copied.bytes);
  }
  summary.requests = lost.size();
  summary.loss = share_of(lost);
  if (!lost.empty()) summary.copies_a_request = copies / static_cast<double>(lost.size());
  if (watched > 0) summary.offload = spared / watched;
  return summary;
}

std::vector<EdgePeriod> edge_history(const Run& run, std::size_t periods) {
  if (run.viewings.empty() || run.viewings.back().arrival <= Seconds(0)) return {};
  const Seconds length = run.viewings.back().arrival / static_cast<double>(periods);
  const auto period_of = [&](Seconds time) {
    return std::min(static_cast<std::size_t>(time / length), periods - 1);
  };
  std::vector<EdgePeriod> sums(periods);
  std::vector<double> requests(periods);
  for (const Viewing& viewing : run.viewings) {
    if (viewing.outcome == Outcome::unfinished) continue;
    ++requests[period_of(viewing.arrival)];
    sums[period_of(viewing.arrival)].loss += viewing.lost ? 1 : 0;
  }
  for (const Copied& copied : run.copied) {
    sums[period_of(copied.time)].copy_rate += static_cast<double>(copied.bytes) / length.count();
  }
  std::vector<EdgePeriod> history;
  for (std::size_t i = 0; i < periods; ++i) {
    if (requests[i] == 0) continue;
    history.push_back(
        {length * (static_cast<double>(i) + 0.5), sums[i].loss / requests[i], sums[i].copy_rate});
  }
  return history;
}

model::EdgeLoss predict_edges(const World& world, policy::Allocate* plan) {
  const policy::EdgeBudget budget = policy::budget_of(empty_edges(world), edge_loads(world));
  return model::edge_loss(budget.loads, plan(budget), budget.shape);
}

model::EdgeLoss predict_edges(const World& world) {
  const policy::EdgeRules& rules = world.edges.rules;
  const policy::EvictionPolicy* reaction = rules.reaction();
  model::EdgeLoss tier =
      predict_edges(world, reaction != nullptr ? reaction->settles_near : rules.replication->plan);
  if (reaction != nullptr) {
    tier.optimistic.push_back(fmt::format(
        "The chain is for a fixed plan, here the one that {} comes nearest to. It leaves out what "
        "is lost while the rule learns, and by its swaps.",
        reaction->name));
  }
  if (!world.trends.steady()) {
    tier.optimistic.emplace_back("The chain knows only the popularity at the start.");
  }
  if (!world.edges.events.empty()) {
    tier.optimistic.emplace_back("The chain takes every edge to stay alive.");
  }
  if (world.traced) tier.optimistic.emplace_back("The chain knows nothing of a trace's bursts.");
  return tier;
}

}  // namespace millrace::sim
