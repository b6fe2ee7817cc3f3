#include "millrace/common/policy/zones.h"

#include <map>
#include <set>

#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

TEST(Zones, UnderEveryPolicyAZoneHasTwoMoreThanAnotherOnlyIfThatIsFull) {
  Random random(1);
  for (int round = 0; round < 300; ++round) {
    std::vector<Candidate> servers(1 + random.below(14));
    std::map<std::size_t, std::size_t> size;
    for (Candidate& server : servers) {
      server = {.stored_bytes = random.below(100), .free_bytes = 100, .zone = random.below(4)};
      ++size[server.zone];
    }
    const NewVideo video{1 + random.below(servers.size()), random.below(100)};
    for (const PlacementPolicy& policy : placement_policies()) {
      const auto chosen = place_across_zones(policy, servers, video, random);
      ASSERT_EQ(std::set(chosen.begin(), chosen.end()).size(), video.shards) << "seed 1";
      std::map<std::size_t, std::size_t> shards;
      std::size_t most = 0;
      for (const std::size_t i : chosen) most = std::max(most, ++shards[servers[i].zone]);
      for (const auto& [zone, count] : size) {
        EXPECT_TRUE(shards[zone] + 1 >= most || shards[zone] == count) << policy.name << ", seed 1";
      }
    }
  }
}

TEST(Zones, ALoneShardGoesToTheLeastUsedZoneBeforeTheEmptiestServer) {
  const std::vector<Candidate> servers{{0, 100, 1}, {60, 40, 2}, {50, 50, 2}};
  EXPECT_EQ(place_one(servers, std::vector<std::size_t>{1, 1, 2}), 2);
  EXPECT_EQ(place_one(servers, std::vector<std::size_t>{1, 2}), 0);
  EXPECT_EQ(place_one({}, {}), std::nullopt);
}

TEST(Zones, TheLargestAreTakenToFailFirst) {
  EXPECT_EQ(groups_to_spare({1, 2, 3, 4, 5, 6}, 4), 2);
  EXPECT_EQ(groups_to_spare({1, 2, 3, 1, 2, 3, 1, 2, 3, 1}, 4), 1);
  EXPECT_EQ(groups_to_spare({1, 2, 3, 1, 2, 3, 1, 2, 3, 1}, 3), 2);
  EXPECT_EQ(groups_to_spare({7, 7, 7, 8}, 2), 0);
}

}  // namespace
}  // namespace millrace::policy
