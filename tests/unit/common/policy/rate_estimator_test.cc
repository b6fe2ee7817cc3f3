#include "millrace/common/policy/rate_estimator.h"

#include "millrace/common/base/random.h"
#include "millrace/common/policy/disk_estimator.h"
#include "millrace/common/policy/hedging.h"
#include "millrace/common/policy/stripe_router.h"
#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

// Delivers at that rate for a while, in uneven pieces, and returns when it has ended.
Seconds deliver_at(RateEstimator& estimator, double rate, Seconds from, Seconds lasting) {
  Random random(1);
  Seconds now = from;
  while (now < from + lasting) {
    const Seconds busy(0.005 + 0.04 * random.uniform());
    now += busy;
    const double jitter = 0.7 + 0.6 * random.uniform();
    estimator.observe(static_cast<std::uint64_t>(rate * busy.count() * jitter), busy, now);
  }
  return now;
}

TEST(RateEstimator, KnowsNothingFromOneBurstAndAsksForAProbeOnceItIsInUse) {
  RateEstimator estimator;
  estimator.observe(64 * kib, Seconds(0.0001), Seconds(1));
  EXPECT_FALSE(estimator.wants_probe(Seconds(1000)));
  estimator.observe_at_least(64 * kib, Seconds(1));
  EXPECT_FALSE(estimator.rate());
  EXPECT_TRUE(estimator.wants_probe(Seconds(1000)));
}

TEST(RateEstimator, AveragesOutNoiseAndFollowsARealChangeWithinTwoSeconds) {
  RateEstimator estimator;
  Seconds now{};
  for (const double rate : {2e6, 2e5, 2e6, 1e9}) {
    now = deliver_at(estimator, rate, now, Seconds(2));
    EXPECT_NEAR(estimator.rate().value_or(0), rate, 0.25 * rate);
    now = deliver_at(estimator, rate, now, Seconds(10));
    EXPECT_NEAR(estimator.rate().value_or(0), rate, 0.05 * rate);
  }
}

TEST(RateEstimator, WhatWasDeliveredWithPausesCanRaiseItAndNeverLowersIt) {
  RateEstimator estimator;
  estimator.replace(1'000'000, Seconds(1), Seconds(1));
  estimator.observe_at_least(1000, Seconds(1));
  EXPECT_EQ(estimator.rate(), 1e6);
  estimator.observe_at_least(5'000'000, Seconds(1));
  EXPECT_NEAR(estimator.rate().value_or(0), 5e6, 1);
}

TEST(RateEstimator, AsksForProbesOftenOnlyWhileItIsFarBelowItsBest) {
  RateEstimator estimator;
  Seconds now = deliver_at(estimator, 2e6, {}, Seconds(5));
  EXPECT_FALSE(estimator.wants_probe(now + Seconds(20)));
  EXPECT_TRUE(estimator.wants_probe(now + Seconds(40)));
  estimator.doubt();
  EXPECT_TRUE(estimator.wants_probe(now));

  now = deliver_at(estimator, 2e5, now, Seconds(5));
  EXPECT_TRUE(estimator.wants_probe(now + Seconds(4)));
  estimator.note_probe(now + Seconds(4));
  EXPECT_FALSE(estimator.wants_probe(now + Seconds(5)));
}

TEST(DiskEstimator, ShowsACrawlingDiskAtOnceAndForgetsItWithoutReads) {
  DiskEstimator disk;
  for (int i = 0; i < 100; ++i) disk.observe(Seconds(0.001), Seconds(1));
  disk.observe(Seconds(0.2), Seconds(1));
  EXPECT_GE(disk.read_time(Seconds(1.5)), Seconds(0.1));
  EXPECT_LT(disk.read_time(Seconds(10)), Seconds(0.001));
}

TEST(UnknownSpeeds, AreTheMedianOnlyOnceMostAreKnown) {
  const auto assumed_beside = [](std::initializer_list<double> seconds_a_chunk) {
    std::vector<ShardSource> sources(5);
    for (std::size_t i = 0; const double time : seconds_a_chunk) {
      sources[i++].throttle.shift = Seconds(time);
    }
    assume_unknown_speeds(sources, 1000);
    return sources.back().throttle.work(1000);
  };
  EXPECT_EQ(assumed_beside({3600, 1, 2}), Seconds(2));
  EXPECT_LT(assumed_beside({3600}), Seconds(0.001));
}

TEST(PathBackoff, DoublesWhileChunksStayLateAndStartsAgainAfterRecovery) {
  PathBackoff path;
  EXPECT_FALSE(path.avoids(Seconds(0)));
  Seconds now{};
  for (const double pause : {0.25, 0.5, 1.0, 2.0, 4.0, 4.0}) {
    path.note_late(now);
    path.note_late(now + Seconds(0.1));  // Late together with the first.
    EXPECT_TRUE(path.avoids(now + Seconds(pause - 0.01))) << pause;
    now += Seconds(pause);
    EXPECT_FALSE(path.avoids(now)) << pause;
    path.note_on_time(now);  // A shaper lets the first chunk through.
  }
  path.note_on_time(now + Seconds(1));
  path.note_late(now + Seconds(2));
  EXPECT_FALSE(path.avoids(now + Seconds(2.3)));
}

}  // namespace
}  // namespace millrace::policy
