#include "damaged_cluster.h"
#include "millrace/tests/cluster/support/small_disk.h"

namespace millrace::test {
namespace {

class FullDisk : public ::testing::TestWithParam<const char*> {};

TEST_P(FullDisk, RefusesWritesServesReadsAndDeletesAndRecoversWithoutARestart) {
  if (const Status own = enter_namespaces(); !own) GTEST_SKIP() << own.error().message;
  DamagedCluster cluster({"--servers", "1"});
  cluster.down();
  for (const char* name : {"origin-1", "coordinator"}) remove_all(cluster.folder() / name);
  const SmallDisk disk(cluster.folder() / GetParam());
  cluster.up();
  for (const char* name : {"a", "b", "c"}) cluster.put(name, "1+0");
  const Words put{"put", cluster.file("a"), "--raw", "--name", "more"};

  disk.fill();
  EXPECT_THAT(cluster.run(put).errors, ::testing::ContainsRegex("is full"));
  EXPECT_TRUE(cluster.reads_back("a"));
  cluster.json({"rm", "b"});
  wait_until("it is freed", [&] { return cluster.server("origin-1").shards == 2; });
  disk.unfill();
  wait_until("it takes a video again", [&] { return cluster.run(put).status == 0; });

  disk.fill();
  cluster.stop(GetParam());
  cluster.start(GetParam());
  wait_until("they have met", [&] { return cluster.server("origin-1").up; });
  EXPECT_TRUE(cluster.reads_back("a"));
  cluster.json({"rm", "c"});
  wait_until("it is freed", [&] { return cluster.server("origin-1").shards == 2; });
  cluster.down();
}

INSTANTIATE_TEST_SUITE_P(Of, FullDisk, ::testing::Values("origin-1", "coordinator"),
                         [](const auto& each) {
                           return each.index == 0 ? "AServer" : "TheCatalog";
                         });

}  // namespace
}  // namespace millrace::test
