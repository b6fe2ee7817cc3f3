// The formulas and the static rules against values that independent programs computed for the cases
// in Leconte, Lelarge and Massoulié's paper.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "millrace/common/model/edge_loss.h"
#include "millrace/tests/loss_network/loss_network.h"

namespace millrace::test {
namespace {

using testing::ElementsAreArray;
using testing::HasSubstr;

model::EdgeLoss by_chain(const LossNetwork& network) {
  return model::edge_loss(network.loads, network.copies, network.budget().shape);
}

// The paper's closed form of the chain, equation 2, with the harmonic number that it rounds to a
// logarithm. It is far too low unless a video has many more copies than viewers.
double closed_form_chance_of_loss(double load, std::size_t copies, double contention) {
  double harmonic = 0;
  for (std::size_t i = 1; i <= copies; ++i) harmonic += 1 / static_cast<double>(i);
  const double ratio = load / contention;
  const double logarithm = ratio * (harmonic - std::numbers::egamma - std::log1p(contention)) -
                           std::lgamma(1 + ratio) -
                           static_cast<double>(copies) * std::log1p(1 / contention);
  return std::min(std::exp(logarithm), 1.0);
}

auto within(double share, double expected) {
  return testing::DoubleNear(expected, share * expected);
}

TEST(EdgeChain, IsErlangBWhenNoOtherVideoSharesTheEdges) {
  EXPECT_DOUBLE_EQ(policy::chance_of_loss(1, 2, 0), 0.2);
  EXPECT_NEAR(policy::chance_of_loss(16.8, 24, 0), model::erlang_b(16.8, 24), 1e-12);
  EXPECT_NEAR(model::erlang_b(16.8, 24), 0.0216, 5e-5);
  EXPECT_EQ(policy::chance_of_loss(3, 0, 2), 1);
  EXPECT_EQ(policy::chance_of_loss(1, 1'000'000, 2), 0);
}

TEST(EdgeChain, GivesTheClassModel) {
  LossNetwork network = class_network();
  const policy::TierBalance balance =
      policy::balance_tier(network.loads, network.copies, network.budget().shape);
  EXPECT_THAT(balance.loss, within(0.005, 9.2195e-3));
  EXPECT_THAT(balance.contention, within(0.005, 7.8221));
  const model::EdgeLoss tier = by_chain(network);
  EXPECT_THAT(tier.videos[0].free_copies, within(0.02, 21.72));
  EXPECT_THAT(tier.videos[200].free_copies, within(0.02, 7.28));
  EXPECT_THAT(tier.videos[600].free_copies, within(0.02, 2.51));

  for (double& load : network.loads) load *= 3400.0 / 3420;
  EXPECT_THAT(by_chain(network).loss, within(0.005, 8.2511e-3));
}

TEST(EdgeChain, ItsClosedFormGivesThePapersTable) {
  const LossNetwork network = class_network();
  const auto [loss, contention] = policy::balance_tier(
      network.loads, network.copies, network.budget().shape, closed_form_chance_of_loss);
  EXPECT_THAT(loss, within(0.005, 9.198e-3));
  for (const auto& [video, rate] : {std::pair(0, 1.11e-8), {200, 2.355e-3}, {600, 0.07628}}) {
    const double load = network.loads[video];
    EXPECT_THAT(load * closed_form_chance_of_loss(load, network.copies[video], contention),
                within(0.005, rate));
  }
}

TEST(EdgeChain, ItsClosedFormFailsWhenCopiesAreFew) {
  const LossNetwork network =
      zipf_network(2000, 10, 200, 0.8, 0.9).planned_by(policy::uniform_copies);
  EXPECT_THAT(by_chain(network).loss, within(0.02, 0.063));
  EXPECT_LT(policy::balance_tier(network.loads, network.copies, network.budget().shape,
                                 closed_form_chance_of_loss)
                .loss,
            0.063 / 2);
}

TEST(EdgePlans, ForTwoThousandEdges) {
  struct Case {
    double exponent;
    policy::Allocate* plan;
    double first, last, loss;
  };
  for (const auto& [exponent, plan, first, last, loss] :
       {Case{0.8, policy::proportional_copies, 1900, 29, 4.835e-3},
        Case{0.8, policy::asymptotic_copies, 935, 69, 1.671e-4},
        Case{0.8, policy::greedy_copies, 417, 79, 6.56e-5},
        Case{1.2, policy::proportional_copies, 1900, 12, 10.37e-3},
        Case{1.2, policy::asymptotic_copies, 1900, 62, 1.138e-4},
        Case{1.2, policy::greedy_copies, 836, 73, 2.35e-5}}) {
    SCOPED_TRACE(loss);
    const LossNetwork network = zipf_network(2000, 10, 200, exponent, 0.9).planned_by(plan);
    EXPECT_EQ(std::reduce(network.copies.begin(), network.copies.end()), 20'000);
    EXPECT_EQ(network.copies.front(), first);
    EXPECT_EQ(network.copies.back(), last);
    EXPECT_THAT(by_chain(network).loss, within(0.02, loss));
  }
}

TEST(EdgePlans, ForTheTestbed) {
  const auto followed_by = [](std::vector<std::size_t> copies,
                              std::initializer_list<std::pair<int, int>> runs) {
    for (const auto& [each, videos] : runs) copies.insert(copies.end(), videos, each);
    return ElementsAreArray(copies);
  };
  LossNetwork network = zipf_network(24, 4, 30, 0.8, 0.7);
  EXPECT_THAT(network.planned_by(policy::proportional_copies).copies,
              followed_by({18, 10, 7, 6, 5, 4, 4}, {{3, 4}, {2, 11}, {1, 8}}));
  EXPECT_THAT(by_chain(network).loss, within(0.005, 0.1768));
  EXPECT_THAT(network.planned_by(policy::uniform_copies).copies,
              followed_by({}, {{4, 6}, {3, 24}}));
  EXPECT_THAT(by_chain(network).loss, within(0.005, 0.2056));
  EXPECT_THAT(by_chain(network.planned_by(policy::asymptotic_copies)).loss, within(0.005, 0.1790));
  EXPECT_THAT(network.planned_by(policy::greedy_copies).copies,
              followed_by({10, 7, 6, 5, 5, 4, 4, 4}, {{3, 7}, {2, 15}}));
  EXPECT_THAT(by_chain(network).loss, within(0.005, 0.1578));
}

TEST(EdgePlans, GiveAnEdgeWithRoomForAllOneCopyOfEach) {
  for (const policy::ReplicationPolicy& rule : policy::replication_policies()) {
    if (rule.plan == nullptr) continue;
    EXPECT_THAT(zipf_network(1, 10, 3, 0.8, 2).planned_by(rule.plan).copies, testing::Each(1))
        << rule.name;
  }
}

TEST(EdgeChain, SaysWhereItIsOptimistic) {
  EXPECT_THAT(by_chain(class_network()).optimistic, testing::IsEmpty());
  EXPECT_THAT(
      by_chain(zipf_network(2000, 10, 200, 0.8, 0.9).planned_by(policy::greedy_copies)).optimistic,
      testing::ElementsAre(HasSubstr("3 to 7 times")));
}

}  // namespace
}  // namespace millrace::test
