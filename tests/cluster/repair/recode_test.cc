#include "damaged_cluster.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;

// Leaves a recode of "a" to 2+2 with some of its shards built.
void begin_a_recode(DamagedCluster& cluster) {
  cluster.put("a", "1+1", 3 * mib);
  cluster.json({"recode", "a", "--code", "2+2", "--no-wait"});
  wait_until("a shard is built", [&] {
    std::uint64_t shards = 0;
    for (const ServerInfo& server : cluster.status().servers) shards += server.shards;
    return shards > 2;
  });
}

// The file is longer than a reader looks ahead, and the codes cut it at different places.
TEST(Recode, AReaderThatHasTheVideoOpenReadsOnThroughTwoRecodes) {
  DamagedCluster cluster({"--servers", "4"});
  cluster.put("a", "2+1", 41 * mib + 7);
  bool recoded = false;
  const auto recode_once = [&](std::string_view /*stage*/, double /*fraction*/) {
    if (std::exchange(recoded, true)) return;
    for (const char* code : {"1+0", "3+1"}) {
      EXPECT_EQ(cluster.json({"recode", "a", "--code", code}).at("code"), code);
    }
    cluster.wait_until_healed();
  };
  must(cluster.client().get("a", cluster.file("during"), {.on_progress = recode_once}));
  EXPECT_TRUE(recoded);
  EXPECT_TRUE(same_contents(cluster.file("a"), cluster.file("during")));
  cluster.stop("origin-1");
  EXPECT_TRUE(cluster.reads_back("a"));
}

TEST(Recode, ItGoesOnAfterACrashAndWithoutAServerThatIsLost) {
  DamagedCluster cluster({"--servers", "5", "--rate", "10MB/s", "--repair-after", "1s"});
  begin_a_recode(cluster);
  cluster.stop("coordinator");
  cluster.stop("origin-1");
  cluster.start("coordinator");
  EXPECT_EQ(must(cluster.client().recode("a", {2, 2})).code, (Code{2, 2}));
  cluster.wait_until_healed();
  cluster.stop("origin-2");
  cluster.stop("origin-3");
  EXPECT_TRUE(cluster.reads_back("a"));
}

TEST(Recode, ItsOutcomeIsRecoveredFromACatalogOfItsMidstAndFromNone) {
  DamagedCluster cluster({"--servers", "4", "--rate", "5MB/s"});
  const auto catalog = cluster.folder() / "coordinator";
  begin_a_recode(cluster);
  cluster.stop("coordinator");
  copy(catalog, cluster.file("backup"), std::filesystem::copy_options::recursive);
  cluster.start("coordinator");
  must(cluster.client().recode("a", {2, 2}));
  cluster.wait_until_healed();

  for (const bool from_the_backup : {true, false}) {
    cluster.stop("coordinator");
    remove_all(catalog);
    if (from_the_backup) rename(cluster.file("backup"), catalog);
    cluster.up();
    must(cluster.client().recover());
    cluster.wait_until_healed();
    EXPECT_EQ(must(cluster.client().stat("a")).code, (Code{2, 2}));
    EXPECT_EQ(cluster.status().videos, 1);
    EXPECT_TRUE(cluster.reads_back("a"));
  }
}

TEST(Recode, ARemovalInItsMidstLeavesNoShard) {
  DamagedCluster cluster({"--servers", "4", "--rate", "10MB/s"});
  begin_a_recode(cluster);
  must(cluster.client().remove("a"));
  cluster.wait_until_healed();
  EXPECT_EQ(cluster.status().videos, 0);
}

TEST(Recode, ACodeThatDoesNotFitIsRefusedAndChangesNothing) {
  DamagedCluster cluster({"--servers", "2"});
  cluster.put("a", "1+1");
  EXPECT_THAT(cluster.run({"recode", "a", "--code", "2+1"}).errors, HasSubstr("needs 3 servers"));
  EXPECT_THAT(cluster.run({"recode", "b", "--code", "1+0"}).errors, HasSubstr("no video called"));
  EXPECT_EQ(cluster.run({"recode", "a"}).status, 2);
  EXPECT_EQ(cluster.status().safety.videos_to_recode, 0);
}

}  // namespace
}  // namespace millrace::test
