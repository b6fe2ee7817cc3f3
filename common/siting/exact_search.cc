// The placement problem as an integer program.
//
// Delay is in the radius formulation of Elloumi, "Alternative Formulation for the p-median
// Problem". Around each viewer the sites form rings, and a variable for each ring says that no copy
// is within it. Sites whose delays count the same share a ring, so a bound on the worst delay alone
// comes to a set cover, and hops to a few rings a viewer.
#include <numeric>

#include "millrace/common/siting/integer_program.h"
#include "millrace/common/siting/search.h"

namespace millrace::siting {
namespace {

class Formulation {
 public:
  Formulation(const Problem& problem, const Goal& goal) : problem_(problem), goal_(goal) {
    for (const Measure measure : summed_measures) {
      if (measure == goal.least || goal.limits.*measure != unlimited) sums_.push_back({measure});
    }
    for (std::size_t k = 0; k < problem.objects.size() * problem.sites.size(); ++k) {
      program_.add_choice();
    }
    for (std::size_t site = 0; site < problem.sites.size(); ++site) add_site(site);
    for (const std::size_t node : problem.viewers) {
      const std::vector<std::size_t> sites = sites_in_reach(node);
      for (std::size_t k = 0; k < problem.objects.size(); ++k) add_rings(node, k, sites);
    }
    for (const auto& [measure, sum] : sums_) {
      if (goal.limits.*measure != unlimited) program_.require_at_most(sum, goal.limits.*measure);
    }
  }

  [[nodiscard]] Solution solve(double to_beat, const SearchBudget& budget) const {
    const Sum& objective = std::ranges::find(sums_, goal_.least, &Measured::measure)->sum;
    return program_.minimize(objective, to_beat, budget, goal_.any);
  }

  [[nodiscard]] Placement placement_of(const Solution& solution) const {
    Placement placement(problem_.objects.size());
    for (std::size_t k = 0; k < placement.size(); ++k) {
      for (std::size_t site = 0; site < problem_.sites.size(); ++site) {
        if (solution.chosen[copy(k, site)]) placement[k].push_back(site);
      }
    }
    return placement;
  }

 private:
  struct Measured {
    Measure measure;
    Sum sum{};
  };

  // The choice to keep a copy of an object at a site.
  [[nodiscard]] int copy(std::size_t object, std::size_t site) const {
    return static_cast<int>(object * problem_.sites.size() + site);
  }

  void add_site(std::size_t index) {
    const Site& site = problem_.sites[index];
    const auto charged = [&](const Measured& each) { return charge(each.measure, site) > 0; };
    const bool apart = problem_.objects.size() > 1 && std::ranges::any_of(sums_, charged);
    const int used = apart ? program_.add_choice() : -1;
    Sum stored;
    for (std::size_t k = 0; const Object& object : problem_.objects) {
      const int chosen = copy(k++, index);
      stored.add(chosen, object.size);
      if (object.size > site.room) program_.require_at_most({{chosen}, {1}}, 0);
      if (apart) program_.require_at_least({{used, chosen}, {1, -1}}, 0);
      for (auto& [measure, sum] : sums_) {
        sum.add(chosen, charge(measure, object, site) + (apart ? 0 : charge(measure, site)));
      }
    }
    if (problem_.corpus_size() > site.room) program_.require_at_most(stored, site.room);
    if (!apart) return;
    for (auto& [measure, sum] : sums_) sum.add(used, charge(measure, site));
  }

  [[nodiscard]] double delay(std::size_t node, std::size_t site) const {
    return problem_.network->delays_from(node)[problem_.sites[site].node];
  }

  // The nearest first.
  [[nodiscard]] std::vector<std::size_t> sites_in_reach(std::size_t node) const {
    std::vector<std::size_t> sites(problem_.sites.size());
    std::iota(sites.begin(), sites.end(), 0);
    std::erase_if(sites, [&](std::size_t site) {
      return delay(node, site) > goal_.limits.worst || delay(node, site) == topology::unreachable;
    });
    std::ranges::stable_sort(sites, {}, [&](std::size_t site) { return delay(node, site); });
    check(!sites.empty(), "every viewer has a site in reach");
    return sites;
  }

  // A row a ring: it has a copy, or none is within it, or one is within the ring before.
  void add_rings(std::size_t node, std::size_t object, std::span<const std::size_t> sites) {
    const auto charge_at = [&](Measure measure, std::size_t rank) {
      return charge(problem_, measure, problem_.objects[object], node, delay(node, sites[rank]));
    };
    for (auto& [measure, sum] : sums_) sum.constant += charge_at(measure, 0);
    Sum ring;
    double least = 1;
    for (std::size_t rank = 0; rank < sites.size(); ++rank) {
      ring.add(copy(object, sites[rank]), 1);
      const auto rise = [&](const Measured& each) {
        return charge_at(each.measure, rank + 1) - charge_at(each.measure, rank);
      };
      if (rank + 1 == sites.size() || std::ranges::none_of(sums_, rise)) continue;
      const int none_within = program_.add_consequence();
      for (Measured& each : sums_) each.sum.add(none_within, rise(each));
      ring.add(none_within, 1);
      program_.require_at_least(ring, std::exchange(least, 0));
      ring = {{none_within}, {-1}};
    }
    program_.require_at_least(ring, least);
  }

  const Problem& problem_;
  const Goal& goal_;
  IntegerProgram program_;
  std::vector<Measured> sums_;  // Of the measures that matter.
};

}  // namespace

void search_exactly(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                    Found& found) {
  if (budget.spent()) return;
  const Formulation formulation(problem, goal);
  const Solution solution = formulation.solve(found.value(problem, goal.least), budget);
  found.proven = solution.complete;
  found.bound = std::max(found.bound, solution.bound);
  if (solution.chosen.empty()) return;
  const Placement placement = formulation.placement_of(solution);
  found.proven &= keeps(problem, placement, goal.limits);  // The solver's tolerance is not ours.
  found.consider(problem, goal, placement);
}

}  // namespace millrace::siting
