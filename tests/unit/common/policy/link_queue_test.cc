#include "millrace/common/policy/link_queue.h"

#include "millrace/common/policy/service_queue.h"
#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

using ::testing::ElementsAre;

LinkQueue link_queue(std::string_view scheduling) {
  return LinkQueue(*test::must(find_scheduling(scheduling)));
}

// The ids in the order in which they leave, while the `full` reader has no room.
std::vector<std::uint64_t> order_of(LinkQueue& queue, std::uint64_t full = 0,
                                    const LinkQueue::Readers& slow = {}) {
  std::vector<std::uint64_t> ids;
  while (const auto id = queue.pop([&](std::uint64_t reader) { return reader != full; }, slow)) {
    ids.push_back(*id);
  }
  return ids;
}

TEST(LinkQueue, FollowsItsPolicyAcrossReadersAndForgetsWhatIsCancelled) {
  for (const auto& [scheduling, expected] :
       {std::pair("fcfs", std::vector<std::uint64_t>{1, 2, 4}), {"deadline", {4, 2, 1}}}) {
    LinkQueue queue = link_queue(scheduling);
    for (std::uint64_t id = 1; id <= 4; ++id) queue.push({id, 10, Seconds(100 - id)}, 1 + id % 2);
    queue.cancel(3);
    EXPECT_EQ(queue.backlog({}).bytes, 30);
    EXPECT_EQ(order_of(queue), expected);
    EXPECT_TRUE(queue.empty());
  }
}

TEST(LinkQueue, AReaderWithoutRoomHoldsUpNobody) {
  LinkQueue queue = link_queue("fcfs");
  queue.push({1, 10}, 7);
  queue.push({2, 10}, 8);
  EXPECT_EQ(queue.backlog({7}).chunks, 1);
  EXPECT_THAT(order_of(queue, 7), ElementsAre(2));
  EXPECT_THAT(order_of(queue), ElementsAre(1));
}

TEST(LinkQueue, BackgroundWaitsForEveryViewerButASlowOne) {
  LinkQueue queue = link_queue("fcfs");
  queue.push({.id = 1, .bytes = 10, .background = true}, 9);
  queue.push({2, 10}, 7);
  EXPECT_THAT(order_of(queue, 7), ElementsAre());
  EXPECT_THAT(order_of(queue, 7, {7}), ElementsAre(1));
}

// A scrub has no share, and is in line before a repair that has a quarter.
TEST(BackgroundShare, IsKeptAmongViewersByBothQueues) {
  std::vector<ChunkRequest> requests{{1, 10}, {.id = 2, .bytes = 10, .background = true}};
  for (std::uint64_t i = 0; i < 99; ++i) {
    requests.push_back({100 + i, 10});
    requests.push_back({.id = 200 + i, .bytes = 10, .background = true, .share = 0.25});
  }
  LinkQueue link = link_queue("fcfs");
  ServiceQueue throttle({.per_byte = Seconds(1)}, scheduling_policies().front());
  for (const ChunkRequest& request : requests) {
    link.push(request, request.background ? 1 : 2);
    throttle.push(request, {});
  }
  std::vector<std::uint64_t> throttled;
  while (throttle.size() > 0) throttled.push_back(throttle.pop());

  for (const std::vector<std::uint64_t>& order : {order_of(link), throttled}) {
    const auto is_repair = [](std::uint64_t id) { return id >= 200; };
    EXPECT_THAT(std::count_if(order.begin(), order.begin() + 100, is_repair),
                ::testing::AnyOf(24, 25));
    EXPECT_EQ(order.back(), 2);
  }
}

}  // namespace
}  // namespace millrace::policy
