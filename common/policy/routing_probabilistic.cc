// Probabilistic access, from Al-Abbasi and Aggarwal, "Video Streaming in Distributed Erasure-coded
// Storage Systems: Stall Duration Analysis": k distinct holders, holder j among them with a stated
// probability (the paper's pi_ij).
#include <algorithm>
#include <numeric>

#include "millrace/common/policy/routing.h"

namespace millrace::policy {
namespace {

// Systematic sampling: lay the probabilities end to end, and take whichever lie under u, u + 1,
// u + 2 and so on. That gives each holder exactly its probability. The shuffle keeps neighbours
// from excluding one another.
void draw_with_marginals(std::span<const Holder> holders, double Holder::*weight,
                         std::size_t needed, Random& random, Choice& choice) {
  if (holders.size() < needed) return balanced_random(holders, needed, random, choice);
  std::vector<double> weights;
  for (const Holder& holder : holders) weights.push_back(holder.*weight);
  draw_with_probabilities(access_probabilities(weights, needed), needed, random, choice);
}

}  // namespace

void draw_with_probabilities(std::span<const double> probabilities, std::size_t needed,
                             Random& random, Choice& choice) {
  std::vector<std::size_t> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  random.shuffle(std::span(order));
  double to_next_point = random.uniform();
  for (std::size_t i = 0; needed > 0; ++i) {
    to_next_point -= probabilities[order[i]];
    const bool rounding_left_us_short = order.size() - i == needed;
    if (to_next_point < 0 || rounding_left_us_short) {
      choice.push_back(order[i]);
      to_next_point += 1;
      --needed;
    }
  }
}

std::vector<double> access_probabilities(std::span<const double> weights, std::size_t needed) {
  check(weights.size() >= needed, "there are enough holders");
  std::vector<std::size_t> lightest_first(weights.size());
  std::iota(lightest_first.begin(), lightest_first.end(), 0);
  std::ranges::sort(lightest_first, {}, [&](std::size_t i) { return weights[i]; });
  std::vector<double> total_up_to;
  total_up_to.reserve(weights.size());
  for (double total = 0; const std::size_t i : lightest_first)
    total_up_to.push_back(total += weights[i]);

  // From the heaviest down, so that what a capped holder cannot take goes to the rest.
  std::vector<double> probabilities(weights.size());
  auto left = static_cast<double>(needed);
  for (std::size_t rank = weights.size(); rank-- > 0;) {
    const std::size_t i = lightest_first[rank];
    const double share =
        total_up_to[rank] > 0 ? weights[i] / total_up_to[rank] : 1 / static_cast<double>(rank + 1);
    probabilities[i] = std::min(1.0, left * share);
    left -= probabilities[i];
  }
  return probabilities;
}

void proportional_access(std::span<const Holder> holders, std::size_t needed, Random& random,
                         Choice& choice) {
  draw_with_marginals(holders, &Holder::capacity, needed, random, choice);
}

void planned_access(std::span<const Holder> holders, std::size_t needed, Random& random,
                    Choice& choice) {
  const bool planned =
      std::ranges::any_of(holders, [](const Holder& h) { return h.planned_access > 0; });
  draw_with_marginals(holders, planned ? &Holder::planned_access : &Holder::capacity, needed,
                      random, choice);
}

}  // namespace millrace::policy
