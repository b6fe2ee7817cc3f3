#include "millrace/common/siting/integer_program.h"

#include <CbcEventHandler.hpp>
#include <CbcHeuristicDiveCoefficient.hpp>
#include <CbcHeuristicRINS.hpp>
#include <CbcModel.hpp>
#include <CbcStrategy.hpp>
#include <ClpEventHandler.hpp>
#include <CoinError.hpp>
#include <CoinPackedMatrix.hpp>
#include <OsiClpSolverInterface.hpp>

#include <cmath>

namespace millrace::siting {
namespace {

// Weights are scaled to whole numbers if none is then above this.
constexpr double most_steps = 1e6;

// What turns weights into numbers that suit the solver's absolute tolerances.
struct Scale {
  double factor = 1;
  bool whole = true;  // Every weight becomes a whole number, and so does every sum.
};

// Euclid's algorithm finds the step that all weights are multiples of.
Scale scale_of(const Sum& sum) {
  double largest = 0;
  for (const double weight : sum.weights) largest = std::max(largest, std::abs(weight));
  if (largest == 0) return {};
  double step = largest;
  for (double rest : sum.weights) {
    while (std::abs(rest) > largest * 1e-10) {
      rest = std::remainder(std::exchange(step, std::abs(rest)), rest);
    }
  }
  const double factor = std::round(largest / step) / largest;
  const bool whole = std::ranges::all_of(sum.weights, [&](double weight) {
    return std::abs(std::remainder(weight * factor, 1)) <= 1e-9 * std::abs(weight * factor);
  });
  return whole && largest * factor <= most_steps ? Scale{factor} : Scale{1e4 / largest, false};
}

// CBC's own time limit is not looked at within a linear program, which may take minutes. A
// program that was cut short looks infeasible to CBC, so nothing that it concludes later counts.
struct Watch {
  const SearchBudget& budget;
  const CbcModel* model = nullptr;
  bool cut_short = false;
  double bound = 0;

  bool should_stop() { return cut_short = cut_short || budget.spent(); }
};

class SimplexWatcher : public ClpEventHandler {
 public:
  explicit SimplexWatcher(Watch& watch) : watch_(&watch) {}
  [[nodiscard]] ClpEventHandler* clone() const override { return new SimplexWatcher(*this); }
  int event(Event what) override {
    return what == endOfIteration && watch_->should_stop() ? 0 : -1;
  }

 private:
  Watch* watch_;
};

class TreeWatcher : public CbcEventHandler {
 public:
  explicit TreeWatcher(Watch& watch) : watch_(&watch) {}
  [[nodiscard]] CbcEventHandler* clone() const override { return new TreeWatcher(*this); }

  using CbcEventHandler::event;
  CbcAction event(CbcEvent what) override {
    if (what != node && what != treeStatus) return noAction;
    if (what == treeStatus && model_ == watch_->model && !watch_->cut_short) {
      watch_->bound = std::max(watch_->bound, model_->getBestPossibleObjValue());
    }
    return watch_->should_stop() ? stop : noAction;
  }

 private:
  Watch* watch_;
};

// The bound is in the solver's scale.
Solution branch_and_cut(const OsiClpSolverInterface& solver, double cutoff, double least_gain,
                        const SearchBudget& budget, bool any) {
  CbcModel model(solver);
  Watch watch{budget, &model};
  const SimplexWatcher simplex_watcher(watch);
  const TreeWatcher tree_watcher(watch);
  dynamic_cast<OsiClpSolverInterface&>(*model.solver())
      .getModelPtr()
      ->passInEventHandler(&simplex_watcher);
  model.passInEventHandler(&tree_watcher);
  model.setLogLevel(0);
  model.solver()->setHintParam(OsiDoReducePrint, true, OsiHintTry);
  model.solver()->resolve();
  if (watch.cut_short) return {};
  if (model.solver()->isProvenPrimalInfeasible()) return {.complete = true};
  if (!model.solver()->isProvenOptimal()) return {};
  watch.bound = model.solver()->getObjValue();
  if (watch.bound > cutoff) return {.complete = true};

  CbcStrategyDefault strategy(1, 5, 5);
  CbcHeuristicDiveCoefficient dive(model);
  CbcHeuristicRINS neighbourhood(model);
  model.setStrategy(strategy);
  model.addHeuristic(&dive);
  model.addHeuristic(&neighbourhood);
  model.setMaximumCutPassesAtRoot(5);
  model.setMaximumNodes(budget.branchings);
  model.setPrintFrequency(20);  // Which is how often the tree's bound is brought up to date.
  model.setCutoffIncrement(least_gain);
  if (std::isfinite(cutoff)) model.setCutoff(cutoff);
  if (any) model.setMaximumSolutions(1);
  model.branchAndBound();

  Solution solution{.complete = !watch.cut_short && model.status() == 0, .bound = watch.bound};
  if (const double* values = model.bestSolution()) {
    for (int i = 0; i < solver.getNumCols(); ++i) solution.chosen.push_back(values[i] > 0.5);
  }
  return solution;
}

}  // namespace

int IntegerProgram::add_choice() {
  is_choice_.push_back(true);
  return static_cast<int>(is_choice_.size()) - 1;
}

int IntegerProgram::add_consequence() {
  is_choice_.push_back(false);
  return static_cast<int>(is_choice_.size()) - 1;
}

void IntegerProgram::require_at_least(const Sum& sum, double least) {
  add_row(sum, -1, sum.constant - least);
}

void IntegerProgram::require_at_most(const Sum& sum, double most) {
  const auto [factor, whole] = scale_of(sum);
  const double limit = (most * (1 + 5e-10) - sum.constant) * factor;
  add_row(sum, factor, whole ? std::floor(limit) : limit);
}

void IntegerProgram::add_row(const Sum& sum, double scale, double most) {
  variables_.insert(variables_.end(), sum.variables.begin(), sum.variables.end());
  for (const double weight : sum.weights) weights_.push_back(weight * scale);
  row_starts_.push_back(static_cast<int>(variables_.size()));
  row_limits_.push_back(std::clamp(most, -1e20, 1e20));
}

Solution IntegerProgram::minimize(const Sum& objective, double to_beat, const SearchBudget& budget,
                                  bool any) const {
  if (budget.spent()) return {.bound = objective.constant};
  const auto [factor, whole] = scale_of(objective);
  const int columns = static_cast<int>(is_choice_.size());
  std::vector<double> costs(columns);
  for (std::size_t i = 0; i < objective.variables.size(); ++i) {
    const double cost = objective.weights[i] * factor;
    costs[objective.variables[i]] = whole ? std::round(cost) : cost;
  }
  const double least_gain = whole ? 0.99 : 1e-4;
  try {
    const CoinPackedMatrix matrix(false, columns, static_cast<int>(row_limits_.size()),
                                  row_starts_.back(), weights_.data(), variables_.data(),
                                  row_starts_.data(), nullptr);
    OsiClpSolverInterface solver;
    solver.messageHandler()->setLogLevel(0);
    solver.getModelPtr()->setLogLevel(0);
    solver.loadProblem(matrix, nullptr, std::vector<double>(columns, 1).data(), costs.data(),
                       nullptr, row_limits_.data());
    for (int i = 0; i < columns; ++i) {
      if (is_choice_[i]) solver.setInteger(i);
    }
    const double cutoff = (to_beat - objective.constant) * factor - least_gain;
    Solution solution = branch_and_cut(solver, cutoff, least_gain, budget, any);
    if (whole) solution.bound = std::ceil(solution.bound - 0.01);
    solution.bound = objective.constant + solution.bound / factor;
    return solution;
  } catch (const CoinError&) {
    return {.bound = objective.constant};  // Numerical trouble: nothing found, and nothing proven.
  }
}

}  // namespace millrace::siting
