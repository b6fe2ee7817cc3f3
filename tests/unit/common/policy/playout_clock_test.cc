#include "millrace/common/policy/playout_clock.h"

#include <gtest/gtest.h>

#include "millrace/common/base/random.h"

namespace millrace::policy {
namespace {

// A video of 400 s, in segments of 4 s.
class InferredPlayout : public testing::Test {
 protected:
  static MediaSpan segment(int number, std::size_t lane = 0) {
    return {lane, Seconds(4 * number), Seconds(4 * number + 4)};
  }

  // Returns how long the segment was allowed to take.
  double fetch(int number, double takes, const PlayerHints& hints = {}, std::size_t lane = 0) {
    const Seconds allowed = clock.request(segment(number, lane), hints, now) - now;
    clock.deliver(segment(number, lane), now += Seconds(takes));
    return allowed.count();
  }

  void idle(double seconds) { clock.advance(now += Seconds(seconds)); }

  // Leaves a player that asks whenever it is down to 20 s, and has 24 s now. It needs segment 8.
  void reach_steady_state() {
    for (int number = 0; number < 6; ++number) fetch(number, 0);
    for (int number = 6; number < 8; ++number) {
      idle(4);
      EXPECT_EQ(fetch(number, 0), 20);
    }
  }

  Seconds now{100};
  PlayoutClock clock{Seconds(400), {}, now};
};

TEST_F(InferredPlayout, BeginsWithTheFirstSegmentAndStallsWhileALateOneIsAwaited) {
  EXPECT_EQ(fetch(0, 1.5), 0);
  EXPECT_EQ(fetch(1, 1), 4);
  EXPECT_EQ(fetch(2, 9), 7);
  EXPECT_EQ(clock.startup(), Seconds(1.5));
  EXPECT_EQ(clock.stall(), Seconds(2));
  EXPECT_EQ(clock.position(), Seconds(8));
  EXPECT_FALSE(clock.reported());
}

TEST_F(InferredPlayout, AnAssumedStartupDelayPutsOffTheDeadlinesAndAnyWaitBeyondItIsAStall) {
  clock = PlayoutClock(Seconds(400), {.rate = 2, .startup_delay = Seconds(4)}, now);
  EXPECT_EQ(fetch(0, 3), 2);
  EXPECT_EQ(fetch(1, 0), 2);
  EXPECT_EQ(clock.stall(), Seconds(2));
}

TEST_F(InferredPlayout, ASeekEitherWayIsDueAtOnceAndIsNoStall) {
  reach_steady_state();
  EXPECT_EQ(fetch(50, 3), 0);
  EXPECT_EQ(fetch(51, 0), 4);
  EXPECT_EQ(fetch(10, 3), 0);
  EXPECT_EQ(clock.position(), Seconds(40));
  EXPECT_EQ(clock.stall(), Seconds(0));
  EXPECT_EQ(clock.startup(), Seconds(0));
}

TEST_F(InferredPlayout, APauseOfAnyLengthLeavesTheBufferWhereThePlayerRefillsIt) {
  reach_steady_state();
  idle(15);
  EXPECT_EQ(fetch(8, 0), 20);
  idle(300);
  EXPECT_FALSE(clock.watching());
  EXPECT_EQ(fetch(9, 5), 20);
  EXPECT_TRUE(clock.watching());
  EXPECT_EQ(clock.stall(), Seconds(0));
}

TEST_F(InferredPlayout, ASkipWithinTheBufferDoesNotLoosenTheDeadlines) {
  reach_steady_state();
  for (int number = 8; number < 13; ++number) EXPECT_LE(fetch(number, 0), 24);
}

TEST_F(InferredPlayout, NeedsBothPictureAndSound) {
  fetch(0, 1);
  fetch(0, 2, {}, 1);
  EXPECT_EQ(clock.startup(), Seconds(3));
  fetch(1, 0);
  EXPECT_EQ(fetch(2, 0), 8);
  EXPECT_EQ(fetch(1, 5, {}, 1), 4);
  EXPECT_EQ(clock.stall(), Seconds(1));
}

TEST_F(InferredPlayout, PlaysOnWithoutATrackThatThePlayerOnlyLookedAt) {
  fetch(0, 0, {}, 1);
  for (int number = 0; number < 10; ++number) fetch(number, 1);
  idle(10);
  EXPECT_GT(clock.position(), Seconds(14));
}

TEST_F(InferredPlayout, ARetryAndAnotherRenditionOfASegmentAreNoSeeks) {
  reach_steady_state();
  fetch(7, 1);
  clock.request(segment(8), {}, now);
  clock.abandon(segment(8), now += Seconds(1));
  EXPECT_EQ(fetch(8, 0), 22);
  EXPECT_EQ(clock.buffer(), Seconds(26));
}

TEST_F(InferredPlayout, AReportSetsTheDeadline) {
  fetch(0, 0);
  EXPECT_EQ(fetch(1, 0, {.buffer = Seconds(3), .rate = 2}), 1.5);
  EXPECT_EQ(fetch(2, 0, {.buffer = Seconds(7), .deadline = Seconds(5)}), 5);
  EXPECT_EQ(fetch(3, 60, {.buffer = Seconds(11), .rate = 0}), 11);
  EXPECT_EQ(clock.stall(), Seconds(0));
  EXPECT_TRUE(clock.reported());
}

TEST_F(InferredPlayout, AReportOfStarvingAddsTheStallThatTheNetworkHid) {
  fetch(0, 0, {.buffer = Seconds(0), .starting = true});
  fetch(1, 1, {.buffer = Seconds(4)});
  idle(5);  // The segment is still on its way to the player.
  fetch(2, 0, {.buffer = Seconds(4), .starved = true});
  EXPECT_EQ(clock.stall(), Seconds(2));
}

TEST_F(InferredPlayout, AStallCountsThoughAnotherGatewaySendsEverySecondSegment) {
  fetch(0, 0, {.buffer = Seconds(0), .starting = true});
  fetch(2, 1, {.buffer = Seconds(8)});
  idle(18);
  fetch(4, 0, {.buffer = Seconds(4), .starved = true});
  EXPECT_EQ(clock.stall(), Seconds(7));
}

TEST_F(InferredPlayout, ASeekIsDueAtOnceAfterALargeBufferWasFilled) {
  for (int number = 0; number < 80; ++number) fetch(number, 0);
  EXPECT_EQ(fetch(95, 0), 0);
}

TEST_F(InferredPlayout, APlayerThatIsStillStartingDoesNotStall) {
  fetch(0, 1, {.buffer = Seconds(0), .starting = true});
  fetch(1, 6, {.buffer = Seconds(4), .starting = true});
  fetch(2, 1, {.buffer = Seconds(8)});
  EXPECT_EQ(clock.startup(), Seconds(7));
  EXPECT_EQ(clock.stall(), Seconds(0));
}

TEST_F(InferredPlayout, ALiarIsBelievedOnlyForABurst) {
  const PlayerHints lie{.buffer = Seconds(0), .deadline = Seconds(0), .rate = 1000};
  for (int number = 0; number < 30; ++number) EXPECT_EQ(fetch(number, 0, lie), 0);
  for (int number = 30; number < 99; ++number) EXPECT_EQ(fetch(number, 0, lie), 2 * (number - 29));
  EXPECT_EQ(clock.believed_rate(), 2);
}

TEST_F(InferredPlayout, CountsTheStallOfASequentialPlayerThatPausesAndSeeks) {
  for (std::uint64_t seed = 1; seed <= 200; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    clock = PlayoutClock(Seconds(400), {}, now);
    const double full = 8 + 30 * random.uniform();
    double buffer = 0;
    double stall = 0;
    bool has_waited = false;
    for (int number = 0; number < 100; ++number) {
      if (buffer > full) {
        const bool pauses = has_waited && random.below(10) == 0;
        has_waited = has_waited || buffer - full >= 2;
        idle(buffer - full + (pauses ? 60 : 0));
        buffer = full;
      }
      if (random.below(50) == 0) {
        number = std::min(number + 10, 99);
        buffer = 0;
      }
      const double takes = random.exponential() * (random.below(8) == 0 ? 15 : 1);
      fetch(number, takes);
      if (buffer > 0) stall += std::max(takes - buffer, 0.0);
      buffer = std::max(buffer - takes, 0.0) + 4;
    }
    EXPECT_NEAR(clock.stall().count(), stall, std::max(0.5, stall / 10));
  }
}

}  // namespace
}  // namespace millrace::policy
