// The Lagrangian bound of the p-median problem, raised by subgradient steps.
//
// Each viewer offers a price for each object. A copy earns what the offers exceed its delays by,
// and no placement's mean is below the offers less the earnings of as many of the best copies as
// fit.
#include <cmath>
#include <numeric>

#include "millrace/common/siting/search.h"

namespace millrace::siting {
namespace {

constexpr int subgradient_steps = 150;
constexpr double step_decay = 0.97;

struct Auction {
  const Problem& problem;
  std::size_t places = problem.viewers.size();
  std::vector<double> offers = std::vector<double>(problem.objects.size() * places);

  // Calls visit(offer, surplus) for the offers that the copy earns from.
  void for_each_surplus(std::size_t copy, auto visit) const {
    const std::size_t k = copy / problem.sites.size();
    const auto delays =
        problem.network->delays_from(problem.sites[copy % problem.sites.size()].node);
    for (std::size_t offer = k * places; const std::size_t node : problem.viewers) {
      const double surplus =
          offers[offer] - charge(problem, &Figures::mean, problem.objects[k], node, delays[node]);
      if (surplus > 0) visit(offer, surplus);
      ++offer;
    }
  }
};

}  // namespace

double bound_mean(const Problem& problem, const Figures& limits, double known,
                  const SearchBudget& budget) {
  const double smallest = std::ranges::min_element(problem.objects, {}, &Object::size)->size;
  const double fit = std::min(limits.storage / smallest,
                              limits.sites * static_cast<double>(problem.objects.size()));
  std::vector<std::pair<double, std::size_t>> earnings(problem.objects.size() *
                                                       problem.sites.size());
  if (fit >= static_cast<double>(earnings.size())) return 0;
  const auto copies = static_cast<std::size_t>(fit + 1e-6);

  Auction auction{problem};
  double best = 0;
  for (int step = 0; step < subgradient_steps && !budget.spent(); ++step) {
    for (std::size_t copy = 0; copy < earnings.size(); ++copy) {
      earnings[copy] = {0, copy};
      auction.for_each_surplus(
          copy, [&](std::size_t, double surplus) { earnings[copy].first += surplus; });
    }
    std::ranges::nth_element(earnings, earnings.begin() + static_cast<std::ptrdiff_t>(copies),
                             std::greater());
    double bound = std::reduce(auction.offers.begin(), auction.offers.end());
    std::vector<double> unserved(auction.offers.size(), 1);
    for (const auto& [earned, copy] : std::span(earnings).first(copies)) {
      bound -= earned;
      auction.for_each_surplus(copy, [&](std::size_t offer, double) { --unserved[offer]; });
    }
    best = std::max(best, bound);
    const double norm = std::inner_product(unserved.begin(), unserved.end(), unserved.begin(), 0.0);
    if (norm == 0) break;
    const double length = std::pow(step_decay, step) * (known - bound) / norm;
    for (std::size_t i = 0; i < unserved.size(); ++i) auction.offers[i] += length * unserved[i];
  }
  return best;
}

}  // namespace millrace::siting
