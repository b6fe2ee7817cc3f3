#include "millrace/common/base/lru.h"

#include <gtest/gtest.h>

namespace millrace {
namespace {

TEST(Lru, DropsWhatWasUsedLongestAgoUntilTheNewcomerFits) {
  Lru<int, int> lru(10);
  for (const int key : {1, 2, 3}) lru.put(key, 10 * key, 3);
  EXPECT_EQ(*lru.find(1), 10);
  lru.put(4, 40, 7);
  EXPECT_EQ(lru.find(2), nullptr);
  EXPECT_EQ(lru.find(3), nullptr);
  EXPECT_NE(lru.find(1), nullptr);
  EXPECT_EQ(lru.weight(), 10);
}

TEST(Lru, WhatIsTooHeavyPushesNothingOut) {
  Lru<int, int> lru(10);
  lru.put(1, 10, 3);
  lru.put(2, 20, 11);
  EXPECT_EQ(lru.find(2), nullptr);
  EXPECT_NE(lru.find(1), nullptr);
}

TEST(Lru, ReplacingAndErasingGiveTheWeightBack) {
  Lru<int, int> lru(100);
  for (const int key : {1, 2, 3, 4}) lru.put(key, key, 5);
  lru.put(1, 11, 1);
  lru.erase(2, 3);
  EXPECT_EQ(*lru.find(1), 11);
  EXPECT_NE(lru.find(4), nullptr);
  EXPECT_EQ(lru.weight(), 6);
}

TEST(Lru, ClearingGivesAllTheWeightBack) {
  Lru<int, int> lru(10);
  lru.put(1, 10, 7);
  lru.clear();
  EXPECT_EQ(lru.find(1), nullptr);
  EXPECT_EQ(lru.weight(), 0);
}

}  // namespace
}  // namespace millrace
