#include "millrace/common/policy/service_queue.h"

#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

using ::testing::ElementsAre;
using ::testing::Pair;

constexpr Throttle a_byte_a_second{.per_byte = Seconds(1)};

ServiceQueue queue_of(const Throttle& throttle, std::string_view scheduling = "fcfs") {
  return {throttle, *test::must(find_scheduling(scheduling))};
}

// Each request's id, and when its service ends.
std::vector<std::pair<std::uint64_t, double>> drain(ServiceQueue& queue) {
  std::vector<std::pair<std::uint64_t, double>> served;
  while (queue.size() > 0) {
    const double finish = queue.next_finish().count();
    served.emplace_back(queue.pop(), finish);
  }
  return served;
}

TEST(ServiceQueue, ServesInTheOrderOfArrivalWhateverTheSizesAndDeadlines) {
  ServiceQueue queue = queue_of(a_byte_a_second);
  EXPECT_EQ(queue.push({1, 5, Seconds(90)}, Seconds(10)), Seconds(15));
  EXPECT_EQ(queue.push({2, 3, Seconds(80)}, Seconds(11)), Seconds(18));
  EXPECT_EQ(queue.push({3, 1, Seconds(12)}, Seconds(12)), Seconds(19));
  EXPECT_EQ(queue.workload(Seconds(12)), Seconds(7));
  EXPECT_THAT(drain(queue), ElementsAre(Pair(1, 15), Pair(2, 18), Pair(3, 19)));
  EXPECT_EQ(queue.next_finish(), forever);
}

TEST(ServiceQueue, AViewerWaitsOnlyForTheBackgroundChunkThatIsUnderWay) {
  ServiceQueue queue = queue_of(a_byte_a_second);
  for (std::uint64_t id = 1; id <= 3; ++id) {
    queue.push({.id = id, .bytes = 4, .background = true}, Seconds(0));
  }
  EXPECT_EQ(queue.workload(Seconds(1)), Seconds(3));
  EXPECT_EQ(queue.push({4, 2}, Seconds(1)), Seconds(6));
  queue.cancel_if([](std::uint64_t id) { return id == 2; });
  EXPECT_THAT(drain(queue), ElementsAre(Pair(1, 4), Pair(4, 6), Pair(3, 10)));
}

TEST(ServiceQueue, ALateTimerDoesNotMoveTheSchedule) {
  ServiceQueue queue = queue_of(a_byte_a_second);
  for (std::uint64_t id = 1; id <= 3; ++id) queue.push({id, 2}, Seconds(0));
  const Seconds woke{3.5};  // The first service ended at 2.
  while (queue.next_finish() <= woke) queue.pop();
  EXPECT_EQ(queue.push({4, 2}, woke), Seconds(8));
  EXPECT_THAT(drain(queue), ElementsAre(Pair(2, 4), Pair(3, 6), Pair(4, 8)));
}

TEST(ServiceQueue, IdleTimeIsNotSavedUp) {
  ServiceQueue queue = queue_of(a_byte_a_second);
  queue.push({1, 1}, Seconds(0));
  queue.pop();
  EXPECT_EQ(queue.workload(Seconds(100)), Seconds(0));
  EXPECT_EQ(queue.push({2, 4}, Seconds(100)), Seconds(104));
}

TEST(ServiceQueue, ByDeadlineTheMostUrgentGoesNextButNeverInterrupts) {
  ServiceQueue queue = queue_of(a_byte_a_second, "deadline");
  queue.push({1, 1, Seconds(50)}, Seconds(0));
  queue.push({2, 1, forever}, Seconds(0));
  queue.push({3, 1, Seconds(30)}, Seconds(0));
  queue.push({4, 1, Seconds(5)}, Seconds(0));
  queue.push({5, 1, Seconds(30)}, Seconds(0));
  EXPECT_THAT(drain(queue),
              ElementsAre(Pair(1, 1), Pair(4, 2), Pair(3, 3), Pair(5, 4), Pair(2, 5)));
}

TEST(ServiceQueue, StreamsSplitTheRateAndKeepItsSum) {
  ServiceQueue queue = queue_of({.per_byte = Seconds(1), .streams = 2});
  for (std::uint64_t id = 1; id <= 4; ++id) queue.push({id, 1}, Seconds(0));
  EXPECT_EQ(queue.workload(Seconds(0)), Seconds(4));
  EXPECT_THAT(drain(queue), ElementsAre(Pair(1, 2), Pair(2, 2), Pair(3, 4), Pair(4, 4)));

  for (std::uint64_t id = 1; id <= 2; ++id) queue.push({id, 1, forever, 0, 77}, Seconds(10));
  EXPECT_THAT(drain(queue), ElementsAre(Pair(1, 12), Pair(2, 14)));  // One draw, one stream.
}

TEST(ServiceQueue, ACancelledRequestGivesBackItsTimeUnlessItHasBegun) {
  ServiceQueue queue = queue_of(a_byte_a_second);
  for (std::uint64_t id = 1; id <= 3; ++id) queue.push({id, 10}, Seconds(0));
  queue.cancel_if([](std::uint64_t id) { return id != 3; });
  EXPECT_EQ(queue.workload(Seconds(0)), Seconds(20));
  EXPECT_THAT(drain(queue), ElementsAre(Pair(1, 10), Pair(3, 20)));
}

TEST(ServiceQueue, ASlowdownReachesWhatIsWaiting) {
  ServiceQueue queue = queue_of(a_byte_a_second);
  for (std::uint64_t id = 1; id <= 2; ++id) queue.push({id, 1}, Seconds(0));
  queue.set_throttle(a_byte_a_second.slowed(10));
  EXPECT_THAT(drain(queue), ElementsAre(Pair(1, 1), Pair(2, 11)));
}

TEST(Throttle, ARandomServiceIsItsShiftPlusAnExponential) {
  const Throttle throttle{.shift = Seconds(1), .exponential_mean = Seconds(2)};
  constexpr int draws = 100'000;
  double sum = 0;
  int beyond_twice_the_mean = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const double service = throttle.service(999, derive_seed(1, draw)).count();
    ASSERT_GE(service, 1);
    sum += service;
    beyond_twice_the_mean += service > 5 ? 1 : 0;
  }
  EXPECT_NEAR(sum / draws, 3, 0.03);
  EXPECT_NEAR(1.0 * beyond_twice_the_mean / draws, std::exp(-2), 0.005);
}

}  // namespace
}  // namespace millrace::policy
