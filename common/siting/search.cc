#include "millrace/common/siting/search.h"

#include <set>

#include "millrace/common/siting/copies.h"

namespace millrace::siting {
namespace {

constexpr int polishing_branchings = 200;
constexpr Seconds longest_polish{3};

// A bound that takes no search.
double obvious_bound(const Problem& problem, Measure measure, const Placement& all) {
  if (measure == &Figures::sites) return 1;
  if (measure != &Figures::cost && measure != &Figures::storage) {
    return figures_of(problem, all).*measure;
  }
  double bound = 0;
  for (const Object& object : problem.objects) {
    double least = unlimited;
    for (const Site& site : problem.sites) least = std::min(least, charge(measure, object, site));
    bound += least;
  }
  return bound;
}

void minimize_sum(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                  Found& found) {
  found.consider(problem, goal, search_locally(problem, goal, budget, found.placement));
  if (found.placement && goal.any) return;
  if (found.placement && goal.least == &Figures::mean) {
    const double known = found.value(problem, &Figures::mean);
    found.bound = std::max(found.bound, bound_mean(problem, goal.limits, known, budget.part(0.3)));
  }
  if (found.placement && within(found.value(problem, goal.least), found.bound)) {
    found.proven = true;
  } else if (objects_differ_only_in_scale(problem, goal)) {
    search_by_copies(problem, goal, budget, found);
  } else {
    search_exactly(problem, goal, budget, found);
  }
}

// The worst delay is one of the network's delays, so this bisects over those: first by local search
// alone, so that there is a good placement early, and then exactly.
void minimize_worst(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                    Found& found) {
  std::set<double> distinct;
  for (const Site& site : problem.sites) {
    for (const double delay : problem.network->delays_from(site.node)) {
      if (delay >= found.bound && delay != topology::unreachable) distinct.insert(delay);
    }
  }
  const std::vector<double> radii(distinct.begin(), distinct.end());
  Goal cover{&Figures::storage, goal.limits, true};
  if (!found.placement) found = optimize(problem, cover, budget);
  if (!found.placement) return;

  const auto reached = [&] {
    const double worst = found.value(problem, &Figures::worst);
    return static_cast<std::size_t>(std::ranges::lower_bound(radii, worst) - radii.begin());
  };
  const SearchBudget early = budget.part(0.6);
  for (std::size_t low = 0; low < reached() && !early.spent();) {
    const std::size_t middle = (low + reached()) / 2;
    cover.limits.worst = radii[middle];
    found.consider(problem, goal, search_locally(problem, cover, early));
    if (reached() > middle) low = middle + 1;
  }
  std::size_t low = 0;
  while (low < reached()) {
    const std::size_t middle = (low + reached()) / 2;
    cover.limits.worst = radii[middle];
    const Found covering = optimize(problem, cover, budget);
    if (!covering.placement && !covering.proven) break;
    if (covering.placement) {
      found.placement = covering.placement;
    } else {
      low = middle + 1;
    }
  }
  found.bound = radii[low];
  found.proven = low == reached();
}

}  // namespace

void Found::consider(const Problem& problem, const Goal& goal, const Placement& other) {
  Figures limits = goal.limits;
  if (placement) limits.*goal.least = value(problem, goal.least);
  if (keeps(problem, other, limits)) placement = other;
}

Found optimize(const Problem& problem, const Goal& goal, const SearchBudget& budget,
               const std::optional<Placement>& start) {
  const Placement all = everywhere(problem);
  const Figures best = figures_of(problem, all);
  if (best.worst == topology::unreachable || best.worst > goal.limits.worst ||
      !within(best.mean, goal.limits.mean) || !within(best.tail, goal.limits.tail)) {
    return {.proven = true};
  }
  Found found{.bound = obvious_bound(problem, goal.least, all)};
  if (start) found.consider(problem, goal, *start);
  (goal.least == &Figures::worst ? minimize_worst : minimize_sum)(problem, goal, budget, found);
  if (!found.placement && keeps(problem, all, goal.limits)) {
    return {.placement = all, .bound = found.bound};
  }
  if (found.placement) {
    const double value = found.value(problem, goal.least);
    found.proven |= within(value, found.bound);
    if (found.proven) found.bound = value;
  }
  return found;
}

Found optimize_and_polish(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                          const std::optional<Placement>& start) {
  Found found = optimize(problem, goal, budget, start);
  if (!found.placement || goal.least == &Figures::mean) return found;
  const Figures figures = figures_of(problem, *found.placement);
  Goal as_good{&Figures::mean, goal.limits};
  if (!objects_differ_only_in_scale(problem, goal) || goal.least != &Figures::cost) {
    as_good.limits.*goal.least = figures.*goal.least;
  }
  if (goal.least == &Figures::cost) as_good.limits.storage = figures.storage;
  SearchBudget brief = budget.part(1, longest_polish);
  brief.branchings = polishing_branchings;
  found.placement = optimize(problem, as_good, brief, found.placement).placement;
  return found;
}

}  // namespace millrace::siting
