#include "millrace/common/siting/copies.h"

#include <cmath>

#include "millrace/common/siting/integer_program.h"

namespace millrace::siting {
namespace {

// The best sites for 1, 2, 3... copies of everything, found as they are needed.
struct Medians {
  std::vector<std::vector<std::size_t>> sites;
  std::vector<double> delays;
  bool proven = true;

  void extend(const Problem& whole, double worst, const SearchBudget& budget) {
    Goal goal{.least = &Figures::mean};
    goal.limits.worst = worst;
    goal.limits.sites = static_cast<double>(sites.size() + 1);
    const bool has_start = !delays.empty() && delays.back() != unlimited;
    const Found found = optimize(whole, goal, budget,
                                 has_start ? std::optional(Placement{sites.back()}) : std::nullopt);
    proven &= found.proven;
    sites.push_back(found.placement.value_or(Placement(1)).front());
    delays.push_back(found.value(whole, &Figures::mean));
  }
};

}  // namespace

Copies choose_copies(std::span<const double> delays, std::span<const ObjectDemand> titles,
                     const Goal& goal, const SearchBudget& budget, double to_beat) {
  IntegerProgram program;
  Sum storage;
  Sum mean;
  std::vector<std::size_t> count_of_choice;
  for (const ObjectDemand& title : titles) {
    Sum choices;
    for (std::size_t count = 1; count <= delays.size(); ++count) {
      if (delays[count - 1] == unlimited) continue;
      const int choice = program.add_choice();
      count_of_choice.push_back(count);
      choices.add(choice, 1);
      storage.add(choice, title.size * static_cast<double>(count));
      mean.add(choice, title.popularity * delays[count - 1]);
    }
    program.require_at_least(choices, 1);
    program.require_at_most(choices, 1);
  }
  if (goal.limits.storage != unlimited) program.require_at_most(storage, goal.limits.storage);
  if (goal.limits.mean != unlimited) program.require_at_most(mean, goal.limits.mean);

  const Solution solution =
      program.minimize(goal.least == &Figures::mean ? mean : storage, to_beat, budget);
  Copies copies{.proven = solution.complete, .bound = solution.bound};
  for (std::size_t choice = 0; choice < solution.chosen.size(); ++choice) {
    if (solution.chosen[choice]) copies.counts.push_back(count_of_choice[choice]);
  }
  return copies;
}

bool objects_differ_only_in_scale(const Problem& problem, const Goal& goal) {
  const Figures& limits = goal.limits;
  if (problem.objects.size() < 2 || goal.least == &Figures::tail || goal.least == &Figures::sites ||
      goal.least == &Figures::worst || problem.paid.price > 0 ||
      std::min({limits.cost, limits.sites, limits.tail}) != unlimited) {
    return false;
  }
  const Object corpus = problem.undivided().objects.front();
  const auto plain = [&](const Site& site) {
    return site.room >= corpus.size &&
           (goal.least != &Figures::cost ||
            (site.fixed_cost == 0 && site.cost == problem.sites.front().cost));
  };
  const auto in_proportion = [&](const Object& object) {
    const double popularity = object.popularity();
    return std::ranges::equal(object.demand, corpus.demand, [&](double part, double all) {
      return std::abs(part - popularity * all) <= 1e-12 * part;
    });
  };
  return std::ranges::all_of(problem.sites, plain) &&
         std::ranges::all_of(problem.objects, in_proportion);
}

// The table of delays ends in a guess that no placement beats. While the knapsack takes that guess
// for some object, the table grows.
void search_by_copies(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                      Found& found) {
  const Problem whole = problem.undivided();
  const double least_delay = figures_of(whole, everywhere(whole)).mean;
  std::vector<ObjectDemand> titles;
  titles.reserve(problem.objects.size());
  for (const Object& object : problem.objects) titles.push_back({object.size, object.popularity()});
  const double price = goal.least == &Figures::cost ? problem.sites.front().cost / gigabyte : 1;

  std::size_t known = 1;
  for (const auto& sites : found.placement.value_or(Placement()))
    known = std::max(known, sites.size());

  Medians medians;
  for (; !budget.spent(); known += 1 + known / 2) {
    known = std::min(known, problem.sites.size());
    while (medians.sites.size() < known) medians.extend(whole, goal.limits.worst, budget.part(0.5));
    std::vector<double> delays = medians.delays;
    if (known < problem.sites.size()) delays.push_back(least_delay);
    const double to_beat = found.value(problem, goal.least) / price;
    const Copies copies = choose_copies(delays, titles, goal, budget, to_beat);
    if (medians.proven) found.bound = std::max(found.bound, copies.bound * price);
    if (std::ranges::any_of(copies.counts, [&](std::size_t count) { return count > known; }))
      continue;

    found.proven = medians.proven && copies.proven;
    if (copies.counts.empty()) return;
    Placement placement;
    for (const std::size_t count : copies.counts) placement.push_back(medians.sites[count - 1]);
    found.proven &= keeps(problem, placement, goal.limits);
    return found.consider(problem, goal, placement);
  }
}

}  // namespace millrace::siting
