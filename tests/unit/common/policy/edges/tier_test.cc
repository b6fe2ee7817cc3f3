#include <gmock/gmock.h>

#include "millrace/common/policy/edge_plan.h"
#include "millrace/common/policy/edge_tier.h"
#include "millrace/tests/loss_network/loss_network.h"

namespace millrace::policy {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

EdgeTier tier_of(const EdgeRules& rules, std::size_t edges, EdgeSize size,
                 const std::vector<std::uint64_t>& video_bytes) {
  EdgeTier tier(rules);
  for (std::size_t i = 0; i < edges; ++i) tier.holdings().open(i, size);
  for (std::size_t i = 0; i < video_bytes.size(); ++i) {
    tier.holdings().describe_video(i, video_bytes[i]);
  }
  return tier;
}

// A viewing that is over at once, and whose copies arrive at once.
EdgeTier::Answer visit(EdgeTier& tier, std::size_t video) {
  auto answer = tier.request(video, 1);
  if (answer.assigned) tier.holdings().release_stream(*answer.assigned);
  for (const Swap& swap : answer.swaps) tier.holdings().finish_copy(swap.edge, video);
  return answer;
}

void expect_sound_books(const Holdings& holdings) {
  std::vector<Holdings::Video> counted(holdings.videos().size());
  for (std::size_t i = 0; const Holdings::Edge& edge : holdings.edges()) {
    std::uint64_t bytes = 0;
    for (const Holdings::Copy& copy : edge.copies) {
      counted[copy.video].holders.push_back(i);
      counted[copy.video].free += copy.ready && edge.free() ? 1 : 0;
      bytes += holdings.videos()[copy.video].bytes;
    }
    ASSERT_TRUE(edge.size.takes(edge.copies.size(), bytes));
    for (const auto& video : edge.watched) ASSERT_TRUE(!video || edge.offers(*video));
    ++i;
  }
  for (std::size_t i = 0; i < counted.size(); ++i) {
    ASSERT_EQ(holdings.videos()[i].holders, counted[i].holders);
    ASSERT_EQ(holdings.videos()[i].free, counted[i].free);
  }
}

TEST(EdgeTier, OffersACopyOnlyOnceItIsFinished) {
  EdgeTier tier = tier_of({}, 1, {.slots = 1}, {1});
  EXPECT_EQ(tier.request(0, 1).swaps.size(), 1);
  const auto meanwhile = tier.request(0, 2);
  EXPECT_FALSE(meanwhile.assigned);
  EXPECT_THAT(meanwhile.swaps, IsEmpty());
  tier.holdings().finish_copy(0, 0);
  EXPECT_TRUE(tier.request(0, 3).assigned);
  EXPECT_FALSE(tier.request(0, 4).assigned);
}

TEST(EdgeTier, LeastUsefulKeepsAHitAgainstAStrayRequestButNotAgainstANewHit) {
  EdgeTier tier = tier_of({}, 1, {.slots = 1}, {1, 1});
  for (int i = 0; i < 1000; ++i) visit(tier, 0);
  EXPECT_THAT(visit(tier, 1).swaps, IsEmpty());
  for (int i = 0; i < 20; ++i) visit(tier, 1);
  EXPECT_TRUE(tier.holdings().edges()[0].offers(1));
}

TEST(EdgeTier, ALargeVideoEvictsAsManySmallOnesAsItNeeds) {
  EdgeTier tier = tier_of(test::rules_named("lru"), 1, {.bytes = 100}, {30, 30, 30, 70, 101});
  for (const std::size_t video : {0, 1, 2, 0}) visit(tier, video);
  EXPECT_THAT(visit(tier, 4).swaps, IsEmpty());
  EXPECT_THAT(visit(tier, 3).swaps.at(0).evicted, ElementsAre(1, 2));
}

TEST(EdgeTier, EveryRuleKeepsTheBooksAndEvictsNothingUnderAViewer) {
  const EdgeSize size{.bytes = 100, .streams = 3};
  for (const char* name :
       {"least-useful", "lru", "random", "least-recently-lost", "least-frequently-lost"}) {
    SCOPED_TRACE(name);
    EdgeTier tier =
        tier_of(test::rules_named(name, true), 4, size, {10, 20, 30, 40, 50, 60, 70, 80});
    Holdings& holdings = tier.holdings();
    Random random(7);
    std::vector<EdgeStream> in_use;
    std::size_t evictions = 0;
    for (std::size_t step = 1; step <= 3000 && !HasFatalFailure(); ++step) {
      const auto answer = tier.request((random.below(4) + step / 200) % 8, random.next());
      if (answer.assigned) in_use.push_back(*answer.assigned);
      for (const Swap& swap : answer.swaps) {
        evictions += swap.evicted.size();
        random.below(5) == 0 ? holdings.drop(swap.edge, *swap.video)
                             : holdings.finish_copy(swap.edge, *swap.video);
      }
      for (; in_use.size() > 4 + random.below(8); in_use.erase(in_use.begin())) {
        holdings.release_stream(in_use.front());
      }
      if (step % 700 == 0) {
        holdings.close(1);
        std::erase_if(in_use, [](EdgeStream assigned) { return assigned.edge == 1; });
        holdings.open(1, size);
      }
      expect_sound_books(holdings);
    }
    EXPECT_GT(evictions, 10);
  }
}

TEST(EdgePlan, PlacesEveryCopyAndLaterMovesOnlyWhatItMust) {
  EdgeTier tier = tier_of({}, 3, {.slots = 2}, {1, 1, 1, 1});
  Holdings& holdings = tier.holdings();
  const std::vector<std::size_t> first{3, 1, 1, 1};
  for (const Swap& swap : lay_out_copies(first, 1, holdings)) {
    holdings.finish_copy(swap.edge, *swap.video);
  }
  EXPECT_EQ(holdings.copies(), 6);
  const std::vector<std::size_t> second{3, 2, 1, 0};
  const std::vector<Swap> changes = lay_out_copies(second, 1, holdings);
  ASSERT_EQ(changes.size(), 2);
  EXPECT_THAT(changes[0].evicted, ElementsAre(3));
  EXPECT_EQ(changes[1].video, 1);
  expect_sound_books(holdings);
}

}  // namespace
}  // namespace millrace::policy
