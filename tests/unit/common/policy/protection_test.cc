#include "millrace/common/policy/protection.h"

#include <gtest/gtest.h>

namespace millrace::policy {
namespace {

TEST(Protection, RepairAlwaysHasAShareWhichGrowsAsProtectionShrinks) {
  EXPECT_GT(repair_share(6, 6), 0);
  for (std::ptrdiff_t spare = 6; spare > 0; --spare) {
    EXPECT_GT(repair_share(spare - 1, 6), repair_share(spare, 6));
  }
  EXPECT_DOUBLE_EQ(repair_share(0, 6), 0.5);
  EXPECT_DOUBLE_EQ(repair_share(0, 1), 0.5);
  EXPECT_DOUBLE_EQ(repair_share(-3, 6), 0.5);
}

TEST(Protection, ANarrowerCodeGivesUpDataChunksFirst) {
  for (std::size_t servers = 1; servers < 12; ++servers) {
    EXPECT_EQ(code_within(Code(), servers), code_for(servers));
  }
  EXPECT_EQ(code_within({8, 2}, 6), (Code{4, 2}));
  EXPECT_EQ(code_within({1, 5}, 4), (Code{1, 3}));
}

TEST(Protection, AStepTowardsTheWantedCodeMustAddParity) {
  EXPECT_TRUE(worth_recoding({1, 0}, {1, 1}, {3, 3}));
  EXPECT_TRUE(worth_recoding({4, 6}, {8, 2}, {8, 2}));
  EXPECT_FALSE(worth_recoding({4, 6}, {7, 2}, {8, 2}));
  EXPECT_FALSE(worth_recoding({2, 2}, {2, 2}, {3, 3}));
}

TEST(Protection, OnlyRoomOnAServerThatMayTakeTheShardCounts) {
  const std::vector<LostShard> shards(3, {.bytes = 10, .holders = {0, 1}});
  EXPECT_EQ(bytes_without_room(shards, std::vector<std::uint64_t>{99, 99, 25, 10}), 0);
  EXPECT_EQ(bytes_without_room(shards, std::vector<std::uint64_t>{99, 99, 19, 19}), 10);
  EXPECT_EQ(bytes_without_room(shards, std::vector<std::uint64_t>{0, 0}), 0);
}

}  // namespace
}  // namespace millrace::policy
