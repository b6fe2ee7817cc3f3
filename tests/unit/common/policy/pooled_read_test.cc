// The rules of pooled service, one step at a time.
#include "millrace/common/policy/pooled_read.h"

#include "millrace/common/policy/service_queue.h"
#include "millrace/common/policy/stripe_router.h"
#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;
using Asked = std::vector<std::pair<std::size_t, std::size_t>>;  // Stripe and shard.

ServiceQueue queue_under(std::string_view scheduling) {
  return {{.per_byte = Seconds(1)}, *test::must(find_scheduling(scheduling))};
}

std::vector<std::uint64_t> order_of_service(ServiceQueue& queue) {
  std::vector<std::uint64_t> ids;
  while (queue.size() > 0) ids.push_back(queue.pop());
  return ids;
}

TEST(FairScheduling, GivesReadsEqualTimeHoweverMuchTheyAskFor) {
  ServiceQueue queue = queue_under("fair");
  for (std::uint64_t id = 10; id < 16; ++id) queue.push({.id = id, .bytes = 1, .read = 1}, {});
  for (std::uint64_t id = 20; id < 22; ++id) queue.push({.id = id, .bytes = 2, .read = 2}, {});
  EXPECT_THAT(order_of_service(queue), ElementsAre(10, 11, 12, 20, 13, 14, 21, 15));
}

TEST(FairScheduling, ALatecomerGetsItsShareAndNoCreditForThePast) {
  ServiceQueue queue = queue_under("fair");
  for (std::uint64_t id = 10; id < 17; ++id) queue.push({.id = id, .bytes = 1, .read = 1}, {});
  for (int i = 0; i < 4; ++i) queue.pop();
  for (std::uint64_t id = 20; id < 23; ++id) {
    queue.push({.id = id, .bytes = 1, .read = 2}, Seconds(4));
  }
  EXPECT_THAT(order_of_service(queue), ElementsAre(14, 15, 20, 16, 21, 22));
}

TEST(OldestScheduling, AReadKeepsItsPlaceAndItsOwnOrder) {
  ServiceQueue queue = queue_under("oldest");
  queue.push({.id = 20, .bytes = 1, .read = 2, .wanted = Seconds(5)}, Seconds(9));
  queue.push({.id = 21, .bytes = 1, .read = 2, .wanted = Seconds(5)}, Seconds(9));
  queue.push({.id = 10, .bytes = 1, .read = 1, .wanted = Seconds(3)}, Seconds(9));
  queue.push({.id = 11, .bytes = 1, .read = 1, .wanted = Seconds(2.99)}, Seconds(9));
  EXPECT_THAT(order_of_service(queue), ElementsAre(20, 10, 11, 21));
}

TEST(SchedulingByRead, BackgroundWorkStaysBehindViewersAndIsNoRead) {
  for (const char* scheduling : {"fair", "oldest"}) {
    ServiceQueue queue = queue_under(scheduling);
    for (std::uint64_t id = 1; id <= 2; ++id) {
      queue.push({.id = id, .bytes = 1, .background = true, .read = 9, .wanted = Seconds(-99)}, {});
    }
    for (std::uint64_t id = 3; id <= 4; ++id) queue.push({.id = id, .bytes = 50, .read = 1}, {});
    EXPECT_EQ(queue.reads(), 1);
    EXPECT_THAT(order_of_service(queue), ElementsAre(1, 3, 4, 2)) << scheduling;
  }
}

TEST(SchedulingByRead, AReadCountsUntilItsLastRequestIsServedOrCancelled) {
  ServiceQueue queue = queue_under("fcfs");
  for (std::uint64_t id = 0; id < 6; ++id)
    queue.push({.id = id, .bytes = 1, .read = 1 + id / 2}, {});
  EXPECT_EQ(queue.reads(), 3);
  queue.cancel_if([](std::uint64_t id) { return id >= 3; });
  EXPECT_EQ(queue.reads(), 2);
  EXPECT_THAT(order_of_service(queue), ElementsAre(0, 1, 2));
  EXPECT_EQ(queue.reads(), 0);
}

TEST(FewestRequests, CountsReadsAndNotTheirWork) {
  const std::vector<ShardSource> sources{{.shard = 0, .workload = Seconds(1), .reads = 2},
                                         {.shard = 1, .workload = Seconds(99), .reads = 1}};
  std::vector<std::size_t> kept;
  const RoutingPolicy policy{.name = "", .route = fewest_requests, .once_a_viewing = true};
  EXPECT_THAT(StripeRouter().choose(policy, sources, 1, 1, 1, kept), ElementsAre(1));
}

class Pooled : public testing::Test {
 protected:
  Asked want(std::size_t stripes, Code code, Seconds deadline = forever) {
    pool_.emplace(code);
    for (std::size_t i = 0; i < stripes; ++i) pool_->want(i, deadline, {}, Seconds(0), asks_);
    return deal(0);
  }

  Asked receive(std::size_t stripe, std::size_t shard, double now, bool whole = true) {
    pool_->receive(stripe, shard, Seconds(now));
    if (whole) pool_->release(stripe);
    return deal(now);
  }

  Asked deal(double now) {
    pool_->deal(usable_, Seconds(now), asks_);
    Asked asked;
    for (const auto& ask : std::exchange(asks_, {})) asked.emplace_back(ask.stripe, ask.shard);
    return asked;
  }

  ShardSet usable_ = ShardSet().set();

 private:
  std::optional<PooledRead> pool_;
  std::vector<PooledRead::Ask> asks_;
};

TEST_F(Pooled, EveryHolderGetsTwoChunksAndAnotherForEachThatItSends) {
  EXPECT_THAT(want(9, {1, 1}), ElementsAre(Pair(0, 0), Pair(1, 1), Pair(2, 0), Pair(3, 1)));
  EXPECT_THAT(receive(1, 1, 1), ElementsAre(Pair(4, 1)));
  EXPECT_THAT(receive(3, 1, 2), ElementsAre(Pair(5, 1)));
}

TEST_F(Pooled, AHolderThatRunsOutHelpsOneThatItHasOutrun) {
  want(4, {1, 1});
  EXPECT_THAT(receive(1, 1, 1), IsEmpty());
  EXPECT_THAT(receive(3, 1, 2), ElementsAre(Pair(0, 1), Pair(2, 1)));
}

TEST_F(Pooled, AHolderThatKeepsUpIsNotHelped) {
  want(4, {1, 1});
  receive(1, 1, 1);
  receive(0, 0, 1.5);
  EXPECT_THAT(receive(3, 1, 2), IsEmpty());
}

TEST_F(Pooled, AnUrgentStripeIsHelpedBeforeLaterOnesAreBegun) {
  want(9, {1, 1}, Seconds(3));
  EXPECT_THAT(receive(1, 1, 1), ElementsAre(Pair(4, 1)));
  EXPECT_THAT(receive(3, 1, 2), ElementsAre(Pair(0, 1)));
}

TEST_F(Pooled, ACodedStripeGoesToDistinctUsableHolders) {
  usable_.reset(1);
  EXPECT_THAT(want(2, {2, 2}), ElementsAre(Pair(0, 0), Pair(0, 2), Pair(1, 3), Pair(1, 0)));
  EXPECT_THAT(receive(0, 2, 1, false), ElementsAre(Pair(1, 2)));
}

}  // namespace
}  // namespace millrace::policy
