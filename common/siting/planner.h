// Plans where copies go: the cheapest placement for a guarantee, or the best for some replicas.
#pragma once

#include "millrace/common/siting/search.h"

namespace millrace::siting {

// Bounds on the worst, the mean and the tail delay. Any of them may be set.
struct Guarantee {
  double max_delay = unlimited;
  double mean_delay = unlimited;
  double tail_delay = unlimited;  // At most `tail_share` of the requests meet a longer one.
  double tail_share = 0.05;

  [[nodiscard]] bool any() const {
    return std::min({max_delay, mean_delay, tail_delay}) != unlimited;
  }
  [[nodiscard]] Figures limits() const;
};

// "a worst delay of at most 3 hops and a mean delay of at most 2 hops"
std::string describe(const Guarantee& guarantee, topology::Metric metric);

// Viewers beyond the worst-case bound may be served by paid transmission (section 5).
struct Transmission {
  double price = 0;            // Of a gigabyte.
  double requests = 0;         // In the time that the sites' costs are for.
  double speedup = unlimited;  // It divides the delay by this.
};

struct Request {
  Guarantee guarantee{};     // The cheapest placement that gives this,
  std::size_t replicas = 0;  // or else the best of so many.
  Measure minimize = &Figures::mean;
  bool partial = false;  // Objects are placed one by one. Replicas then stand for their storage.
  std::optional<Transmission> transmission{};
};

struct Plan {
  Placement placement{};
  Figures figures{};
  bool optimal = false;
  double gap = 0;  // The optimum is at most this share below the plan.
};

// Translates a request into the problem to solve and the goal to solve it for.
std::pair<Problem, Goal> pose(const Problem& problem, const Request& request);

// If the request cannot be met, the error says what can. The plan is no worse than `start`.
Result<Plan> plan(const Problem& problem, const Request& request, const SearchBudget& budget,
                  const std::optional<Placement>& start = {});

// Capacity planning (section 4): the paper's three heuristics, and the optimum.
struct Strategy {
  std::string_view name;
  Result<Plan> plan;  // A heuristic's is `optimal` if it is the best by the heuristic's own rule.
};

// The optimum comes first.
std::vector<Strategy> plan_capacity(const Problem& problem, const Guarantee& guarantee,
                                    const SearchBudget& budget);

}  // namespace millrace::siting
