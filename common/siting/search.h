// Finds the placement that minimizes one measure while the others stay within their limits.
#pragma once

#include <optional>

#include "millrace/common/siting/problem.h"
#include "millrace/common/siting/search_budget.h"

namespace millrace::siting {

struct Goal {
  Measure least = &Figures::cost;
  Figures limits = no_limits;
  bool any = false;  // The first placement that keeps the limits will do.
};

struct Found {
  std::optional<Placement> placement{};  // It keeps the limits.
  bool proven = false;                   // It is optimal, or no placement exists.
  double bound = 0;                      // No placement is below this.

  // The placement's value of that measure, or `unlimited` if there is none.
  [[nodiscard]] double value(const Problem& problem, Measure measure) const {
    return placement ? figures_of(problem, *placement).*measure : unlimited;
  }

  // Takes the other in place of its own, if that keeps the limits and is no worse.
  void consider(const Problem& problem, const Goal& goal, const Placement& other);
};

// Exact, unless the effort runs out. The result is no worse than `start`.
Found optimize(const Problem& problem, const Goal& goal, const SearchBudget& budget,
               const std::optional<Placement>& start = {});

// Then looks, for a short while, for the least mean delay among the placements that are as good.
Found optimize_and_polish(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                          const std::optional<Placement>& start = {});

// The steps of optimize(). None of them can minimize the worst delay.

// Adds, drops and moves copies while that helps. The result may break the limits.
Placement search_locally(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                         const std::optional<Placement>& start = {});

// A mean delay that no placement within the limits on storage and sites is below. It is of use
// where the exact search does not get far. `known` is the mean of some such placement.
double bound_mean(const Problem& problem, const Figures& limits, double known,
                  const SearchBudget& budget);

// Improves on `found`, or proves it, with an integer program.
void search_exactly(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                    Found& found);

}  // namespace millrace::siting
