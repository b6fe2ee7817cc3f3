#include "millrace/common/siting/impossible.h"

#include <cmath>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::siting {
namespace {

std::vector<std::size_t> viewers_beyond(const Problem& problem, const Placement& placement,
                                        double delay) {
  std::vector<double> longest(problem.network->size());
  for (const auto& sites : placement) {
    const std::vector<double> delays = problem.delays_to(sites);
    for (const std::size_t node : problem.viewers)
      longest[node] = std::max(longest[node], delays[node]);
  }
  std::vector<std::size_t> beyond = problem.viewers;
  std::erase_if(beyond, [&](std::size_t node) { return longest[node] <= delay; });
  return beyond;
}

std::optional<std::string> lack_of_room(const Problem& problem) {
  const Object& largest = *std::ranges::max_element(problem.objects, {}, &Object::size);
  const double room = std::ranges::max(problem.sites, {}, &Site::room).room;
  if (largest.size <= room) return std::nullopt;
  return fmt::format("no site has room for {}: the most that one has is {}",
                     format_size(std::llround(largest.size)), format_size(std::llround(room)));
}

std::optional<std::string> lack_of_links(const Problem& problem, const Goal& goal) {
  const topology::Topology& topology = problem.network->topology();
  const auto stranded =
      viewers_beyond(problem, everywhere(problem), std::numeric_limits<double>::max());
  if (!stranded.empty()) {
    return fmt::format(
        "no link leads from {} to a site with room; add a site there, or give those places no "
        "demand",
        topology.names_of(stranded));
  }
  std::size_t parts = 0;
  std::vector<std::size_t> apart;
  for (std::vector<std::size_t> part : topology.parts()) {
    std::erase_if(
        part, [&](std::size_t node) { return !std::ranges::binary_search(problem.viewers, node); });
    if (!part.empty() && parts++ > 0) apart.insert(apart.end(), part.begin(), part.end());
  }
  if (within(static_cast<double>(parts) * problem.corpus_size(), goal.limits.storage))
    return std::nullopt;
  return fmt::format(
      "the network is disconnected: {} are cut off from its largest part, and each of its {} parts "
      "needs a replica; use --largest-part, or --replicas {}",
      topology.names_of(apart), parts, parts);
}

// Rounded up, so that asking for the figure that is shown succeeds.
double shown_up(double figure) {
  if (figure <= 0) return 0;
  const double unit = std::pow(10, std::min(0.0, std::floor(std::log10(figure)) - 4));
  return std::ceil(figure / unit * (1 - 1e-10)) * unit;
}

std::string out_of_reach(const Problem& problem, Measure measure, double limit, const Found& best) {
  const topology::Metric metric = problem.network->metric();
  const double figure = shown_up(best.value(problem, measure));
  const char* const best_is = best.proven ? "the best possible is" : "the best found is";
  if (measure == &Figures::tail) {
    return fmt::format("a share of at most {} beyond {} cannot be had: {} {:.5g}", limit,
                       format_delay(problem.tail_delay, metric), best_is, figure);
  }
  std::string text = fmt::format(
      "a {} delay of at most {} cannot be had: {} {}", measure == &Figures::mean ? "mean" : "worst",
      format_delay(limit, metric), best_is, format_delay(figure, metric));
  if (measure == &Figures::mean) return text;
  return fmt::format(
      "{}, which leaves {} too far", text,
      problem.network->topology().names_of(viewers_beyond(problem, *best.placement, limit)));
}

}  // namespace

// Adds the bounds one at a time, to find the first that cannot be met along with the earlier ones.
Error explain_impossible(const Problem& problem, const Goal& goal, const SearchBudget& budget) {
  if (const auto why = lack_of_room(problem)) return {ErrorCode::failed, *why};
  if (const auto why = lack_of_links(problem, goal)) return {ErrorCode::failed, *why};
  Goal loose = goal;
  loose.limits.worst = loose.limits.mean = loose.limits.tail = unlimited;
  for (const Measure measure : {&Figures::worst, &Figures::mean, &Figures::tail}) {
    const double limit = goal.limits.*measure;
    if (limit == unlimited) continue;
    loose.least = measure;
    const Found best = optimize(problem, loose, budget.part(0.5));
    if (!best.placement) break;
    if (!within(best.value(problem, measure), limit)) {
      return {ErrorCode::failed,
              out_of_reach(problem, measure, limit, best) + "; ask for that, or add sites or room"};
    }
    loose.limits.*measure = limit;
  }
  return {ErrorCode::failed, "the sites have too little room for a copy of everything; add room"};
}

}  // namespace millrace::siting
