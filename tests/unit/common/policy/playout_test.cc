#include "millrace/common/policy/playout.h"

#include <gtest/gtest.h>

namespace millrace::policy {
namespace {

const std::vector<Seconds> uneven{Seconds(0), Seconds(4), Seconds(12), Seconds(13)};

TEST(Playout, AsksForEachStripeABufferAheadOfWhenItIsDue) {
  Playout playout(uneven, {Seconds(2), Seconds(5)}, Seconds(100));
  for (const double expected : {100, 101, 109, 110}) {
    ASSERT_EQ(playout.next_request(), Seconds(expected));
    playout.arrive(playout.take_request(), Seconds(expected));
  }
  EXPECT_TRUE(playout.complete());
  EXPECT_EQ(playout.next_request(), forever);
  EXPECT_EQ(playout.stall(), Seconds(0));
}

TEST(Playout, AStallPutsOffEveryLaterDeadline) {
  Playout playout(uneven, {Seconds(2), forever}, Seconds(0));
  while (playout.next_request() == Seconds(0)) playout.take_request();
  EXPECT_EQ(playout.arrive(0, Seconds(3)), Seconds(1));
  EXPECT_EQ(playout.arrive(2, Seconds(4)), Seconds(0));
  EXPECT_EQ(playout.position(Seconds(9)), Seconds(4));  // Waiting for stripe 1.
  EXPECT_EQ(playout.arrive(1, Seconds(10)), Seconds(3));
  EXPECT_EQ(playout.deadline(3), Seconds(19));
  EXPECT_EQ(playout.arrive(3, Seconds(19)), Seconds(0));
  EXPECT_EQ(playout.stall(), Seconds(4));
}

TEST(Playout, AStalledPlayerAsksForNoMoreThanItsBuffer) {
  Playout playout(uneven, {Seconds(2), Seconds(5)}, Seconds(0));
  playout.take_request();
  playout.take_request();
  EXPECT_EQ(playout.next_request(), forever);
  playout.arrive(1, Seconds(40));
  playout.arrive(0, Seconds(50));
  EXPECT_EQ(playout.next_request(), Seconds(57));
}

}  // namespace
}  // namespace millrace::policy
