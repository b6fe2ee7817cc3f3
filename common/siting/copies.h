// Partial replication where only the number of each object's copies has to be chosen (section 3.3).
//
// If all objects are wanted in the same places and sites are alike, the best sites for h copies are
// the same for every object. What is left is a knapsack, which is small even for many objects.
#pragma once

#include "millrace/common/siting/search.h"

namespace millrace::siting {

struct ObjectDemand {
  double size = 0;
  double popularity = 0;  // Its share of the requests.
};

struct Copies {
  std::vector<std::size_t> counts{};  // Of each title. Empty if nothing was found.
  bool proven = false;
  double bound = 0;
};

// `delays[h - 1]` is the least mean delay with h copies, or `unlimited` if those are too few. The
// goal is about storage and the mean delay. Only what is below `to_beat` is looked for.
Copies choose_copies(std::span<const double> delays, std::span<const ObjectDemand> titles,
                     const Goal& goal, const SearchBudget& budget, double to_beat = unlimited);

bool objects_differ_only_in_scale(const Problem& problem, const Goal& goal);

// Like search_exactly(), for such a problem.
void search_by_copies(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                      Found& found);

}  // namespace millrace::siting
