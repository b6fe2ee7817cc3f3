// The rules at the size of a testbed, against values that an independent simulator gave. Those for
// thousands of edges are in the benchmark `edge-reference`.
#include <gmock/gmock.h>

#include "millrace/tests/loss_network/loss_network.h"

namespace millrace::test {
namespace {

LossNetwork testbed(const policy::EdgeRules& rules, std::size_t slots = 4) {
  LossNetwork network = zipf_network(24, slots, 30, 0.8, 0.7);
  network.rules = rules;
  network.warm_up = 1000;
  network.end = 5000;
  const auto plan = rules.replication->plan;
  return network.planned_by(plan != nullptr ? plan : policy::proportional_copies);
}

void expect_near(const LossNetwork& network, double loss, double copies, double tolerance = 0.01) {
  SCOPED_TRACE(network.rules.name());
  const NetworkRun mean = mean_of_runs(network, 3);
  EXPECT_NEAR(mean.loss, loss, tolerance);
  EXPECT_NEAR(mean.copies_a_request, copies, 0.1 * copies);
}

TEST(EdgeReference, StaticRules) {
  expect_near(testbed(rules_named("proportional")), 0.182, 0);
  expect_near(testbed(rules_named("uniform")), 0.205, 0);
  expect_near(testbed(rules_named("asymptotic")), 0.180, 0);
  expect_near(testbed(rules_named("optimized")), 0.163, 0);
}

TEST(EdgeReference, TheUsualCache) {
  LossNetwork network = testbed(rules_named("lru"));
  expect_near(network, 0.170, 0.170);
  network.relays = true;
  expect_near(network, 0.299, 0.277);
}

TEST(EdgeReference, ThePapersEvictions) {
  for (const auto& [name, plain, with_virtual, its_copies, slowed] :
       {std::tuple("random", 0.177, 0.181, 0.30, 0.183),
        std::tuple("least-recently-lost", 0.191, 0.199, 0.31, 0.177),
        std::tuple("least-frequently-lost", 0.199, 0.213, 0.29, 0.176)}) {
    LossNetwork network = testbed(rules_named(name));
    expect_near(network, plain, plain);
    expect_near(testbed(rules_named(name, true)), with_virtual, its_copies);
    network.rules.copy_share = 0.05;
    expect_near(network, slowed, 0.009);
  }
}

TEST(EdgeReference, ThePapersEvictionsOfARandomSlot) {
  for (const auto& [name, loss] : {std::pair("random", 0.174), {"least-recently-lost", 0.177}}) {
    LossNetwork network = testbed(rules_named(name));
    network.rules.random_slot = true;
    expect_near(network, loss, loss);
  }
}

TEST(EdgeReference, EightSlots) {
  for (const auto& [name, loss, copies] : {std::tuple("proportional", 0.092, 0.0),
                                           {"uniform", 0.096, 0},
                                           {"optimized", 0.075, 0},
                                           {"lru", 0.080, 0.078},
                                           {"random", 0.081, 0.079},
                                           {"least-recently-lost", 0.091, 0.090}}) {
    expect_near(testbed(rules_named(name), 8), loss, copies, 0.005);
  }
}

// Each loss is the least that the rule reached with any one fixed memory.
TEST(EdgeReference, LeastUsefulNeedsNoTuningToHowFastPopularityMoves) {
  for (const auto& [reshuffle, loss, copies, by_cache] : {std::tuple(0, 0.162, 0.003, 0.170),
                                                          {500, 0.168, 0.011, 0.171},
                                                          {100, 0.178, 0.025, 0.175}}) {
    SCOPED_TRACE(reshuffle);
    LossNetwork network = testbed({});
    network.reshuffle = reshuffle;
    const NetworkRun mean = mean_of_runs(network, 3);
    EXPECT_LT(mean.loss, loss + 0.003);
    EXPECT_LT(mean.copies_a_request, copies);
    network.rules = rules_named("lru");
    expect_near(network, by_cache, by_cache);
  }
}

}  // namespace
}  // namespace millrace::test
