#include "millrace/common/policy/guidance.h"

#include <gmock/gmock.h>

namespace millrace::policy {
namespace {

using testing::Each;
using testing::Le;

class Guided : public testing::Test {
 protected:
  void join(std::size_t count, const std::vector<double>& bitrates = {1e6, 2e6, 4e6}) {
    for (; count > 0; --count) guidance.join(joined++, bitrates, Seconds(4), now);
  }

  // With the backlog at which the budget is the capacity, unless another is given.
  void run_for(int seconds, double mbit_per_s, double backlog = 0.8) {
    Supply supply;
    supply.add_server({.per_byte = Seconds(8e-6 / mbit_per_s)}, Seconds(backlog), 1000);
    for (; seconds > 0; --seconds) guidance.update(supply, now += Seconds(1));
  }

  [[nodiscard]] std::vector<double> mbit_ceilings() const {
    std::vector<double> all;
    all.reserve(joined);
    for (std::size_t id = 0; id < joined; ++id)
      all.push_back(std::min(guidance.ceiling(id) / 1e6, 4.0));
    return all;
  }

  [[nodiscard]] double granted() const {
    double sum = 0;
    for (const double ceiling : mbit_ceilings()) sum += ceiling;
    return sum;
  }

  Guidance guidance;
  std::size_t joined = 0;
  Seconds now{};
};

TEST_F(Guided, NobodyHasACeilingWhileThereIsRoom) {
  run_for(1, 400);
  join(99);
  run_for(100, 400, 0);
  for (std::size_t id = 0; id < joined; ++id) EXPECT_EQ(guidance.ceiling(id), no_ceiling);
}

TEST_F(Guided, CeilingsFallAtOnceToTheTwoRenditionsAroundAnEqualShare) {
  join(100);
  run_for(1, 150);
  EXPECT_THAT(mbit_ceilings(), Each(Le(2)));
  EXPECT_NEAR(granted(), 150, 5);
}

TEST_F(Guided, CeilingsRiseOnlyAfterTheyHaveStoodForAWhile) {
  join(100);
  run_for(1, 90);
  run_for(30, 1000);
  EXPECT_EQ(granted(), 100);
  run_for(5, 1000);
  EXPECT_EQ(granted(), 400);
}

TEST_F(Guided, ViewingsTakeTurnsAtTheUpperRendition) {
  join(100);
  std::vector<double> highest(100);
  for (int i = 0; i < 20; ++i) {
    run_for(10, 150);
    std::ranges::transform(mbit_ceilings(), highest, highest.begin(), std::ranges::max);
  }
  EXPECT_THAT(highest, Each(2));
}

TEST_F(Guided, WhatASmallVideoCannotUseGoesToTheOthers) {
  join(10);
  join(80, {0.25e6});
  run_for(1, 41);
  for (std::size_t id = 0; id < 10; ++id) EXPECT_GE(guidance.ceiling(id), 2e6);
  EXPECT_EQ(guidance.ceiling(10), no_ceiling);
}

TEST_F(Guided, IdleServersLiftTheCeilingsAndABacklogLowersThem) {
  join(100);
  run_for(400, 200, 0);  // As when caches serve most of the viewers.
  EXPECT_EQ(granted(), 400);
  run_for(120, 200, 6);
  EXPECT_LT(granted(), 200);
}

TEST_F(Guided, QualityFallsToTheLowestBeforeThereIsNoRoom) {
  run_for(1, 100.5);
  while (joined < 200 && (joined == 0 || guidance.can_make_room(1e6))) {
    join(1);
    run_for(1, 100.5);
  }
  EXPECT_EQ(joined, 100);
  guidance.leave(0);
  EXPECT_TRUE(guidance.can_make_room(1e6));
}

}  // namespace
}  // namespace millrace::policy
