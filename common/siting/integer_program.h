// A linear program in variables from 0 to 1, solved by COIN-OR CBC, which only this file knows.
#pragma once

#include <vector>

#include "millrace/common/siting/search_budget.h"

namespace millrace::siting {

struct Sum {
  std::vector<int> variables{};  // Each at most once.
  std::vector<double> weights{};
  double constant = 0;

  void add(int variable, double weight) {
    if (weight == 0) return;
    variables.push_back(variable);
    weights.push_back(weight);
  }
};

struct Solution {
  std::vector<bool> chosen{};  // By variable. Empty if nothing was found.
  bool complete = false;       // Nothing better exists.
  double bound = 0;            // Otherwise, nothing is below this.
};

class IntegerProgram {
 public:
  int add_choice();  // 0 or 1.

  // A variable that comes to 0 or 1 of itself once the choices are made, and is never branched on.
  int add_consequence();

  void require_at_least(const Sum& sum, double least);
  void require_at_most(const Sum& sum, double most);

  // The best solution that is below `to_beat`, which may be infinite. With `any`, the first one.
  // Weights of the objective are not negative.
  [[nodiscard]] Solution minimize(const Sum& objective, double to_beat, const SearchBudget& budget,
                                  bool any = false) const;

 private:
  void add_row(const Sum& sum, double scale, double most);

  std::vector<bool> is_choice_;
  std::vector<int> row_starts_{0};
  std::vector<int> variables_;
  std::vector<double> weights_;
  std::vector<double> row_limits_;
};

}  // namespace millrace::siting
