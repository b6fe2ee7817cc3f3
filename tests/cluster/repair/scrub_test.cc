#include "damaged_cluster.h"

namespace millrace::test {
namespace {

TEST(Scrub, OnDemandItFindsDamagedParityAndRepairsItInPlace) {
  DamagedCluster cluster({"--servers", "3"});
  const Words holders = cluster.put("a", "2+1");
  EXPECT_EQ(cluster.json({"scrub"}).at("damaged_shards"), 0);
  cluster.rot(holders[2]);
  EXPECT_EQ(cluster.json({"scrub", "--server", holders[0]}).at("checked_shards"), 1);
  const boost::json::value found = cluster.json({"scrub", "a"});
  EXPECT_EQ(found.at("checked_shards"), 3);
  EXPECT_EQ(found.at_pointer("/findings/0/shard"), 2);
  EXPECT_EQ(found.at_pointer("/findings/0/repaired"), true);
  EXPECT_EQ(cluster.holders("a"), holders);
  cluster.stop(holders[0]);
  EXPECT_TRUE(cluster.reads_back("a"));
  EXPECT_EQ(cluster.json({"scrub"}).at("unreached_shards"), 1);
}

TEST(Scrub, InTheBackgroundItFindsDamageThatNobodyReads) {
  DamagedCluster cluster({"--servers", "3", "--scrub-every", "1s"});
  cluster.rot(cluster.put("a", "2+1")[2]);
  wait_until("it is repaired", [&] { return cluster.status().safety.rebuilt_shards > 0; });
  EXPECT_EQ(cluster.json({"scrub"}).at("damaged_shards"), 0);
}

TEST(Scrub, DamageThatAReadMeetsIsRepairedAndNeverSeenByTheReader) {
  DamagedCluster cluster({"--servers", "3", "--routing", "fixed", "--scrub-every", "never"});
  cluster.rot(cluster.put("a", "2+1")[0]);
  wait_until("it is repaired", [&] {  // One read may hedge past the damage.
    EXPECT_TRUE(cluster.reads_back("a"));
    return cluster.status().safety.rebuilt_shards > 0;
  });
}

TEST(Scrub, MoreDamagedShardsThanTheCodeToleratesAreMendedIfNoStripeHasTooMany) {
  DamagedCluster cluster({"--servers", "2"});
  const Words holders = cluster.put("a", "1+1", 8 * mib);
  cluster.rot(holders[0]);
  cluster.rot(holders[1], 5 * mib);
  EXPECT_EQ(cluster.json({"scrub"}).at("damaged_shards"), 2);
  EXPECT_EQ(cluster.json({"scrub"}).at("damaged_shards"), 0);
  EXPECT_TRUE(cluster.reads_back("a"));
}

TEST(Scrub, ItRepairsInPlaceAVideoWhoseOtherRepairIsBlocked) {
  DamagedCluster cluster({"--servers", "3", "--repair-after", "0s"});
  const Words holders = cluster.put("a", "1+2");
  cluster.stop(holders[0]);
  wait_until("it is blocked", [&] { return !cluster.status().safety.obstacles.empty(); });
  cluster.rot(holders[1]);
  EXPECT_EQ(cluster.json({"scrub"}).at("unrepaired_shards"), 0);
}

TEST(Scrub, DamageBeyondRepairIsAFailureThatSaysWhy) {
  DamagedCluster cluster({"--servers", "1"});
  cluster.rot(cluster.put("a", "1+0")[0]);
  const Finished scrub = cluster.run({"scrub"});
  EXPECT_EQ(scrub.status, 1);
  EXPECT_THAT(scrub.errors, ::testing::HasSubstr("1 shard could not be repaired"));
  EXPECT_THAT(cluster.run({"status"}).output, ::testing::HasSubstr("too few sound chunks"));
  EXPECT_GT(cluster.chunk_bytes_on("origin-1"), 100 * kib);
}

}  // namespace
}  // namespace millrace::test
