#include "millrace/common/policy/pools.h"

#include "millrace/common/base/random.h"
#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

using testing::ElementsAre;

PoolMember holder_in(PoolNumber pool) { return {.pool = pool, .holds_data = true}; }

TEST(Pools, NewServersFillOnePoolAfterAnother) {
  EXPECT_THAT(form_pools(std::vector<PoolMember>(7), 3), ElementsAre(1, 1, 1, 2, 2, 2, 3));
}

TEST(Pools, EachSpansTheZonesInWhateverOrderTheyCame) {
  const std::vector<PoolMember> members{{1, "a"}, {1, "a"}, {2, "b"}, {2, "b"}};
  EXPECT_THAT(form_pools(members, 2), ElementsAre(1, 2, 1, 2));
}

TEST(Pools, ASpareTakesTheSeatOfAServerThatLeavesButAHolderDoesNot) {
  std::vector members{holder_in(1), holder_in(1), holder_in(2), holder_in(2), PoolMember{3}};
  EXPECT_THAT(form_pools(members, 2), ElementsAre(1, 1, 2, 2, 3));
  members[0].leaving = true;
  EXPECT_THAT(form_pools(members, 2), ElementsAre(1, 1, 2, 2, 1));
  members.pop_back();
  EXPECT_THAT(form_pools(members, 2), ElementsAre(1, 1, 2, 2));
}

TEST(Pools, ASmallerSizeSplitsAPool) {
  EXPECT_THAT(form_pools(std::vector(4, holder_in(1)), 2), ElementsAre(1, 1, 2, 2));
}

TEST(Pools, NoneIsTooLargeAndFormingThemAgainChangesNothing) {
  for (std::uint64_t seed = 1; seed <= 500; ++seed) {
    Random random(seed);
    std::vector<PoolMember> members(random.below(20));
    for (PoolMember& member : members) {
      member = {static_cast<PoolNumber>(random.below(5)), std::to_string(random.below(3)),
                random.below(2) == 0, random.below(6) == 0};
    }
    const std::size_t size = 1 + random.below(6);
    const std::vector<PoolNumber> pools = form_pools(members, size);
    std::map<PoolNumber, std::size_t> seated;
    for (std::size_t i = 0; i < members.size(); ++i) {
      members[i].pool = pools[i];
      ASSERT_LE(seated[pools[i]] += members[i].leaving ? 0 : 1, size) << seed;
    }
    ASSERT_EQ(form_pools(members, size), pools) << seed;
  }
}

TEST(Pools, AVideoBelongsWhereMostOfItIsIfThatPoolIsLargeEnough) {
  const auto home = [](const std::vector<PoolNumber>& shards, const PoolSizes& sizes) {
    return home_pool(shards, sizes, 1);
  };
  EXPECT_EQ(home({2, 1, 1}, {{1, 3}, {2, 3}}), 1);
  EXPECT_EQ(home({0, 2, 1}, {{1, 3}, {2, 3}}), 2);
  EXPECT_EQ(home({1, 1, 2}, {{1, 2}, {2, 3}}), 2);
  EXPECT_EQ(home({1, 1, 1}, {{1, 2}, {2, 3}, {3, 3}}), 3);
  EXPECT_EQ(home({1, 1, 1}, {{1, 2}, {2, 2}}), 0);
}

}  // namespace
}  // namespace millrace::policy
