// RobustMPC, from Yin and others, "A Control-Theoretic Approach for Dynamic Adaptive Video
// Streaming over HTTP" (2015): the first step of the plan with the best QoE for the next five
// segments, at a throughput that is discounted by its recent errors.
#include <cmath>

#include "millrace/common/policy/abr.h"

namespace millrace::policy {
namespace {

double cautious_throughput(std::span<const double> samples) {
  double error = 0;
  for (std::size_t i = std::max<std::size_t>(samples.size(), 6) - 5; i < samples.size(); ++i) {
    const double predicted = estimate_throughput(samples.first(i));
    error = std::max(error, std::abs(predicted - samples[i]) / samples[i]);
  }
  return estimate_throughput(samples) / (1 + error);
}

// Five segments, unless the video ends sooner or a tall ladder would have too many plans.
std::size_t plan_length(const AbrInput& input) {
  constexpr double most_plans = 100'000;
  std::size_t length = std::min<std::size_t>(5, input.ladder.segments() - input.segment);
  while (length > 1 && std::pow(input.highest + 1, length) > most_plans) --length;
  return length;
}

// Depth first, and the higher renditions first, so that they win ties.
class PlanSearch {
 public:
  explicit PlanSearch(const AbrInput& input)
      : input_(input),
        throughput_(cautious_throughput(input.samples)),
        end_(input.segment + plan_length(input)) {}

  std::size_t best_first_step() {
    extend(input_.segment, input_.previous, input_.buffer, 0);
    return best_first_;
  }

 private:
  void extend(std::size_t segment, std::size_t previous, Seconds buffer, double qoe) {
    constexpr double tie = 1e-9;
    const Ladder& ladder = input_.ladder;
    const double top = ladder.bitrates[input_.highest];
    const double best_rest = static_cast<double>(end_ - segment) * segment_qoe(top, top, {});
    if (qoe + best_rest <= best_qoe_ + tie) return;
    if (segment == end_) {
      best_qoe_ = qoe;
      best_first_ = first_;
      return;
    }
    for (std::size_t rendition = input_.highest + 1; rendition-- > 0;) {
      if (segment == input_.segment) first_ = rendition;
      const Seconds left = buffer - Seconds(ladder.bits(segment, rendition) / throughput_);
      const double gain = segment_qoe(ladder.bitrates[rendition], ladder.bitrates[previous],
                                      std::max(-left, Seconds(0)));
      extend(segment + 1, rendition, std::max(left, Seconds(0)) + ladder.duration(segment),
             qoe + gain);
    }
  }

  const AbrInput& input_;
  double throughput_;
  std::size_t end_;
  std::size_t first_ = 0;  // Of the plan at hand.
  std::size_t best_first_ = 0;
  double best_qoe_ = -std::numeric_limits<double>::infinity();
};

}  // namespace

std::size_t robust_mpc(const AbrInput& input) { return PlanSearch(input).best_first_step(); }

}  // namespace millrace::policy
