#include "millrace/common/policy/site_room.h"

#include <gmock/gmock.h>

namespace millrace::policy {
namespace {

TEST(SiteRoom, PromisesAddUpOnlyWhileTheyOverlap) {
  const auto from = [](double start, double end) { return Period{Seconds(start), Seconds(end)}; };
  const std::vector<Promise> promises{{from(0, 10), 5}, {from(10, 20), 7}, {from(15, 30), 1}};
  EXPECT_EQ(most_promised(promises, from(0, 15)), 7);
  EXPECT_EQ(most_promised(promises, from(0, 16)), 8);
  EXPECT_EQ(most_promised(promises, from(20, 25)), 1);
  EXPECT_EQ(most_promised(promises, from(30, 40)), 0);
}

TEST(SiteRoom, AProtectedCopyOutlastsAnyOneServer) {
  for (std::size_t data = 1; data <= 10; ++data) {
    for (std::size_t servers = 3; servers <= 12; ++servers) {
      std::vector<std::uint64_t> rooms(servers, 1000);
      const auto chosen = lay_site_copy({data, 10}, 10, true, rooms);
      for (std::size_t lost = 0; lost < servers; ++lost) {
        EXPECT_GE(chosen.size() - std::ranges::count(chosen, lost), data);
        EXPECT_EQ(rooms[lost], 1000 - 10 * std::ranges::count(chosen, lost));
      }
    }
  }
}

TEST(SiteRoom, ABareCopyGoesWhereverItFitsOrTakesNothing) {
  std::vector<std::uint64_t> rooms{35, 9, 10};
  EXPECT_THAT(lay_site_copy({5, 5}, 10, false, rooms), testing::IsEmpty());
  EXPECT_THAT(lay_site_copy({4, 6}, 10, false, rooms), testing::UnorderedElementsAre(0, 0, 0, 2));
  EXPECT_THAT(rooms, testing::ElementsAre(5, 9, 0));
}

}  // namespace
}  // namespace millrace::policy
