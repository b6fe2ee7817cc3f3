// The solver against trying every placement, on small random networks. The enumeration shares no
// arithmetic with the solver but the shortest paths.
#include <random>

#include "problems.h"

namespace millrace::siting {
namespace {

constexpr int seeds = 40;

struct Case {
  Problem problem;
  Request request;
};

class Dice {
 public:
  explicit Dice(int seed) : random_(seed) {}
  std::size_t below(std::size_t limit) { return random_() % limit; }
  double from(double least, double most) {
    return least + (most - least) * static_cast<double>(below(9973)) / 9973;
  }

 private:
  std::mt19937 random_;
};

// Some are in hops, some disconnected, some with equal sites, and some with demand by object.
Problem random_problem(Dice& dice, std::size_t nodes, std::size_t objects) {
  topology::Topology graph = numbered_nodes(nodes);
  const bool weighted = dice.below(2) == 0;
  for (std::size_t to = 1; to < nodes; ++to) {
    const std::size_t parent = dice.below(to);
    for (std::size_t from = 0; from < to; ++from) {
      if (dice.below(20) >= (from == parent ? 19U : 2U)) continue;
      graph.links.push_back({from, to, weighted ? std::optional(dice.from(0.2, 2)) : std::nullopt});
    }
  }
  const bool plain = dice.below(2) == 0;
  std::vector<topology::ObjectRow> corpus;
  std::vector<topology::DemandRow> demand;
  for (std::size_t k = 0; k < objects; ++k) {
    corpus.push_back({"", std::to_string(k),
                      1'000'000'000 + dice.below(2) * dice.below(2'000'000'000), dice.from(1, 9)});
    for (const topology::Node& node : graph.nodes) {
      if (dice.below(6) > 0)
        demand.push_back({"", node.id, plain ? "" : corpus[k].name, dice.from(1, 9)});
    }
  }
  Problem problem = problem_on(graph, corpus, demand);
  if (plain) return problem;
  std::erase_if(problem.sites,
                [&](const Site& site) { return site.node > 2 && dice.below(5) == 0; });
  for (Site& site : problem.sites) {
    site.cost = dice.from(0.5, 3);
    site.fixed_cost = dice.below(2) == 0 ? 0 : dice.from(0, 4);
    site.room = dice.below(3) > 0 ? unlimited : dice.from(0.5, 5) * gigabyte;
  }
  return problem;
}

// The request's objective, or `unlimited` if the placement will not do. Bit j of holders[k] says
// that site j has object k.
double value_of(const Case& asked, std::span<const unsigned> holders) {
  const auto& [problem, request] = asked;
  const Guarantee& bounds = request.guarantee;
  Figures sums;
  for (std::size_t j = 0; j < problem.sites.size(); ++j) {
    double bytes = 0;
    for (std::size_t k = 0; k < holders.size(); ++k)
      bytes += (holders[k] >> j & 1) * problem.objects[k].size;
    if (bytes > problem.sites[j].room) return unlimited;
    sums.cost +=
        bytes / 1e9 * problem.sites[j].cost + (bytes > 0 ? problem.sites[j].fixed_cost : 0);
    sums.storage += bytes;
  }
  for (std::size_t k = 0; k < holders.size(); ++k) {
    for (const std::size_t node : problem.viewers) {
      double delay = unlimited;
      for (std::size_t j = 0; j < problem.sites.size(); ++j) {
        if ((holders[k] >> j & 1) != 0)
          delay = std::min(delay, problem.network->delays_from(node)[problem.sites[j].node]);
      }
      if (delay == unlimited) return unlimited;
      const double demand = problem.objects[k].demand[node];
      if (const auto& paid = request.transmission; paid && delay > bounds.max_delay) {
        sums.cost += paid->price * paid->requests * demand * problem.objects[k].size / 1e9;
        delay /= paid->speedup;
      }
      sums.mean += demand * delay;
      sums.tail += delay > bounds.tail_delay ? demand : 0;
      sums.worst = std::max(sums.worst, delay);
    }
  }
  if (request.replicas > 0) {
    const bool fits = sums.storage <= static_cast<double>(request.replicas) * problem.corpus_size();
    if (!fits) return unlimited;
    return sums.*request.minimize;
  }
  const bool kept = sums.worst <= bounds.max_delay && sums.mean <= bounds.mean_delay &&
                    sums.tail <= bounds.tail_share;
  if (!kept) return unlimited;
  return sums.cost;
}

double best_by_enumeration(const Case& asked) {
  const std::size_t sites = asked.problem.sites.size();
  std::vector<unsigned> holders(asked.problem.objects.size());
  double best = unlimited;
  for (unsigned all = 0; all < 1U << sites * (asked.request.partial ? holders.size() : 1); ++all) {
    for (std::size_t k = 0; k < holders.size(); ++k) {
      holders[k] = all >> (asked.request.partial ? k * sites : 0) & ((1U << sites) - 1);
    }
    best = std::min(best, value_of(asked, holders));
  }
  return best;
}

double value_of(const Case& asked, const Placement& placement) {
  std::vector<unsigned> holders;
  for (const auto& sites : placement) {
    holders.push_back(0);
    for (const std::size_t site : sites) holders.back() |= 1U << site;
  }
  return value_of(asked, holders);
}

// The integer program is also run with nothing to start from, since on networks this small the
// local search would leave it nothing to find.
void expect_the_optimum(const Case& asked, double best) {
  const auto planned = plan(asked.problem, asked.request, {});
  ASSERT_EQ(static_cast<bool>(planned), best != unlimited)
      << (planned ? "" : planned.error().message);
  if (!planned) return;
  EXPECT_TRUE(planned->optimal);
  EXPECT_NEAR(value_of(asked, planned->placement), best, 1e-6);

  const auto [posed, goal] = pose(asked.problem, asked.request);
  EXPECT_NEAR(planned->figures.*goal.least, best, 1e-6);
  if (goal.least == &Figures::worst) return;
  Found unaided;
  search_exactly(posed, goal, {}, unaided);
  ASSERT_TRUE(unaided.placement && unaided.proven);
  EXPECT_NEAR(figures_of(posed, *unaided.placement).*goal.least, best, 1e-6);
}

void expect_agreement(const std::function<Request(Dice&)>& draw) {
  int possible = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    Dice dice(seed);
    const bool partial = seed % 2 == 1;
    Case asked{random_problem(dice, partial ? 5 : 10, 2), draw(dice)};
    asked.request.partial = partial;
    const double best = best_by_enumeration(asked);
    possible += best == unlimited ? 0 : 1;
    expect_the_optimum(asked, best);
  }
  EXPECT_GT(possible, seeds / 2);
}

TEST(Enumeration, AgreesOnAWorstCaseBound) {
  expect_agreement([](Dice& dice) { return Request{{.max_delay = dice.from(0.8, 3)}}; });
}

TEST(Enumeration, AgreesOnAMeanBound) {
  expect_agreement([](Dice& dice) { return Request{{.mean_delay = dice.from(0.2, 1.5)}}; });
}

TEST(Enumeration, AgreesOnBothBounds) {
  expect_agreement([](Dice& dice) { return Request{{dice.from(1, 3), dice.from(0.3, 1.2)}}; });
}

TEST(Enumeration, AgreesOnAStochasticBound) {
  expect_agreement([](Dice& dice) {
    return Request{{.tail_delay = dice.from(0.5, 2), .tail_share = dice.from(0.05, 0.4)}};
  });
}

TEST(Enumeration, AgreesOnTheBestReplicas) {
  for (const Measure least : {&Figures::mean, &Figures::worst}) {
    expect_agreement(
        [&](Dice& dice) { return Request{.replicas = 1 + dice.below(3), .minimize = least}; });
  }
}

TEST(Enumeration, AgreesOnPaidTransmission) {
  expect_agreement([](Dice& dice) {
    return Request{
        .guarantee = {.max_delay = dice.from(0.5, 2)},
        .transmission = Transmission{0.5, dice.from(1, 30), dice.below(2) == 0 ? unlimited : 2}};
  });
}

TEST(Enumeration, NoBoundIsAboveTheOptimum) {
  for (int seed = 0; seed < seeds; ++seed) {
    Dice dice(seed);
    const Case asked{random_problem(dice, 5, 2), {.replicas = 2, .partial = true}};
    const double best = best_by_enumeration(asked);
    if (best == unlimited) continue;
    const auto [posed, goal] = pose(asked.problem, asked.request);
    EXPECT_LE(bound_mean(posed, goal.limits, 1.5 * best, {}), best + 1e-9) << "seed " << seed;
  }
}

}  // namespace
}  // namespace millrace::siting
