#include "millrace/common/policy/abr.h"

#include "millrace/common/base/random.h"
#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

Ladder six_renditions() {
  Ladder ladder{.bitrates = {300e3, 750e3, 1200e3, 1850e3, 2850e3, 4300e3}, .length = Seconds(80)};
  for (int i = 0; i < 20; ++i) ladder.offsets.emplace_back(4 * i);
  return ladder;
}

std::size_t choice_of(std::string_view rule, double buffer, const std::vector<double>& samples,
                      Seconds limit = forever) {
  const Ladder ladder = six_renditions();
  return test::must(find_abr(rule))
      ->choose({.ladder = ladder,
                .segment = 5,
                .previous = 2,
                .highest = 5,
                .buffer = Seconds(buffer),
                .buffer_limit = limit,
                .samples = samples});
}

TEST(Abr, ThroughputFollowsTheHarmonicMeanOfTheLastFiveSamples) {
  EXPECT_EQ(choice_of("throughput", 0, {1e6, 4e6}), 2);  // 1.6, where the plain mean is 2.5.
  EXPECT_EQ(choice_of("throughput", 0, {1, 3e6, 3e6, 3e6, 3e6, 3e6}), 4);
  EXPECT_EQ(choice_of("throughput", 60, {1e3}), 0);
}

TEST(Abr, BufferRisesEvenlyFromFiveSecondsToFifteen) {
  EXPECT_EQ(choice_of("buffer", 6.9, {1e9}), 0);
  EXPECT_EQ(choice_of("buffer", 7.1, {1}), 1);
  EXPECT_EQ(choice_of("buffer", 14.9, {1}), 4);
  EXPECT_EQ(choice_of("buffer", 15, {1}), 5);
}

TEST(Abr, EveryRuleReachesTheTopOnAFastLinkEvenWithAShortBuffer) {
  for (const AbrRule& rule : abr_rules()) {
    EXPECT_EQ(choice_of(rule.name, 8, {1e8}, Seconds(8)), 5) << rule.name;
    EXPECT_EQ(choice_of(rule.name, 1, {1e5}, Seconds(8)), 0) << rule.name;
  }
}

TEST(Abr, MpcDistrustsAThroughputThatItHasMisjudged) {
  // The harmonic mean is 3 Mbit/s in both.
  EXPECT_LT(choice_of("mpc", 4, {6e6, 2e6}), choice_of("mpc", 4, {3e6, 3e6}));
}

TEST(Abr, EveryRuleChoosesARenditionOfAnyLadder) {
  Random random(1);
  for (int round = 0; round < 300; ++round) {
    Ladder ladder{.bitrates = {1e5}, .offsets = {Seconds(0)}};
    for (std::size_t i = random.below(30); i > 0; --i) {
      ladder.bitrates.push_back(ladder.bitrates.back() +
                                1e5 * static_cast<double>(random.below(9)));
    }
    for (std::size_t i = 1 + random.below(9); i > 0; --i) {
      ladder.offsets.push_back(ladder.length += Seconds(random.below(8)));
    }
    const std::vector samples(1 + random.below(kept_samples), 1 + 1e7 * random.uniform());
    const AbrInput input{.ladder = ladder,
                         .segment = 1 + random.below(ladder.segments() - 1),
                         .previous = random.below(ladder.renditions()),
                         .highest = random.below(ladder.renditions()),
                         .buffer = Seconds(random.below(40)),
                         .buffer_limit = Seconds(random.below(40)),
                         .samples = samples};
    for (const AbrRule& rule : abr_rules()) {
      ASSERT_LT(rule.choose(input), ladder.renditions()) << rule.name << " in round " << round;
    }
  }
}

}  // namespace
}  // namespace millrace::policy
