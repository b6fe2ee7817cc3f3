#include <boost/json/parse.hpp>

#include <set>

#include "damaged_cluster.h"
#include "millrace/tests/support/media.h"

namespace millrace::test {
namespace {

TEST(Drain, ItEmptiesAServerWhichThenGetsNoMoreAndCanBeForgotten) {
  using ::testing::HasSubstr;
  DamagedCluster cluster({"--servers", "4"});
  for (const char* name : {"a", "b", "c", "d"}) cluster.put(name, "2+1");
  cluster.put("unprotected", "3+0");
  const std::string server = cluster.holders("unprotected")[0];
  EXPECT_THAT(cluster.run({"forget", server}).errors, HasSubstr("drain it first"));
  EXPECT_EQ(cluster.json({"drain", server}).at("shards_left"), 0);
  EXPECT_LT(cluster.chunk_bytes_on(server), 10 * kib);

  cluster.down();
  cluster.up();
  EXPECT_THAT(cluster.put("later", "2+1"), ::testing::Not(::testing::Contains(server)));
  EXPECT_THAT(cluster.run({"forget", server}).errors, HasSubstr("stop it first"));
  cluster.stop(server);
  wait_until("it is missed", [&] { return !cluster.server(server).up; });
  cluster.json({"forget", server});
  EXPECT_EQ(cluster.status().servers.size(), 3);
  for (const char* name : {"a", "b", "c", "d", "unprotected"})
    EXPECT_TRUE(cluster.reads_back(name));
}

TEST(Drain, ItRefusesToLeaveTooFewServersAndRebuildsAShardThatIsDamagedAtItsSource) {
  DamagedCluster cluster({"--servers", "3"});
  cluster.put("wide", "2+1");
  EXPECT_THAT(cluster.run({"drain", "origin-1"}).errors,
              ::testing::HasSubstr("'wide' needs 3 servers, and 2 would be left"));
  cluster.json({"rm", "wide"});
  const Words holders = cluster.put("a", "1+1");
  cluster.rot(holders[0]);
  cluster.json({"drain", holders[0]});
  cluster.stop(holders[1]);
  EXPECT_TRUE(cluster.reads_back("a"));
}

TEST(Drain, AShardThatCannotBeCopiedStaysWhereItIs) {
  DamagedCluster cluster({"--servers", "2"});
  const std::string server = cluster.put("a", "1+0", 3 * mib)[0];
  cluster.rot(server, 2 * mib + 500 * kib);
  cluster.json({"drain", server, "--no-wait"});
  wait_until("the move has failed", [&] { return !cluster.status().safety.obstacles.empty(); });
  EXPECT_EQ(cluster.holders("a")[0], server);
  cluster.json({"drain", server, "--cancel"});
  EXPECT_GT(cluster.chunk_bytes_on(server), 3 * mib);
  EXPECT_FALSE(cluster.server(server).draining);
}

TEST(Filling, ANewServerGetsItsShareByItself) {
  DamagedCluster cluster({"--servers", "3"});
  for (int i = 0; i < 8; ++i) cluster.put(std::to_string(i), "2+1");
  cluster.up({"--servers", "4"});
  wait_until("it has filled", [&] { return !cluster.server("origin-4").filling; });
  cluster.wait_until_healed();
  for (const ServerInfo& server : cluster.status().servers)
    EXPECT_THAT(server.shards, ::testing::AnyOf(5, 6, 7));
  cluster.stop("origin-1");
  for (int i = 0; i < 8; ++i) EXPECT_TRUE(cluster.reads_back(std::to_string(i)));
}

TEST(Zones, ShardsAreSpreadOverThemAlsoAfterOneWasLostAndCameBack) {
  DamagedCluster cluster({"--servers", "6", "--zones", "3", "--repair-after", "0s"});
  for (const char* name : {"a", "b", "c"}) cluster.put(name, "2+1");
  EXPECT_THAT(cluster.run({"status"}).output,
              ::testing::HasSubstr("No video is lost if any 1 server fails, or any 1 zone"));
  for (const char* server : {"origin-1", "origin-4"}) cluster.stop(server);
  cluster.wait_until_healed();
  wait_until("two zones hold all", [&] { return cluster.status().safety.servers_to_spare == 1; });
  EXPECT_EQ(cluster.status().safety.zones_to_spare, 0);
  for (const char* server : {"origin-1", "origin-4"}) cluster.start(server);
  wait_until("they are spread again", [&] { return cluster.status().safety.zones_to_spare == 1; });
}

TEST(Optimize, ApplyMovesTheStoredVideosToThePlanAndTheyStayWhole) {
  DamagedCluster cluster({"--servers", "4", "--chunk-rate", "400", "--placement", "cyclic"});
  cluster.restart_with("origin-1", "--chunk-rate=20");
  const auto clip = make_clip(cluster.file("clip.mp4"), 9);
  for (const char* name : {"a", "b", "c"})
    cluster.json({"put", clip, "--name", name, "--code", "2+0"});

  const auto scenario = MILLRACE_SOURCE "/docker/scenarios/queueing_model.toml";
  const auto result =
      cluster.json({"optimize", scenario, "--apply", "--no-simulation", "--save-plan",
                    cluster.file("plan.json"), "--set", "load.utilization=0.3"});
  EXPECT_GT(number(result.at("moved_shards")), 0);
  const auto plan = boost::json::parse(must(read_file(cluster.file("plan.json"), mib)));
  for (const auto& video : plan.at("videos").as_array()) {
    const std::string name(video.at("name").as_string());
    std::set<std::string> planned;
    for (const auto& server : video.at("servers").as_array()) planned.emplace(server.as_string());
    EXPECT_THAT(cluster.holders(name), ::testing::UnorderedElementsAreArray(planned));
    cluster.json({"get", name, cluster.file(name)});
    EXPECT_EQ(frame_hashes(cluster.file(name) / "index.m3u8"), frame_hashes(clip));
  }
  cluster.wait_until_healed();
}

}  // namespace
}  // namespace millrace::test
