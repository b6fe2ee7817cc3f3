// Work that one leader has begun, and the next has to finish. The servers start out so slow that
// none of it can end before they are restarted without their throttles.
#include "millrace/tests/cluster/support/leadership.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

class Handover : public ::testing::Test {
 protected:
  void start(Words options) {
    options.insert(options.end(), {"--coordinators", "2", "--rate", "100B/s"});
    cluster.emplace(options);
    make_file(cluster->file("file"), mib);
  }

  void put(const std::string& code) {
    cluster->json({"put", cluster->file("file"), "--raw", "--name", "file", "--code", code});
  }

  void await_copying() {
    wait_until("a copy waits in a queue", [&] {
      const boost::json::object status = cluster->json({"status"});
      return std::ranges::any_of(status.at("servers").as_array(), [](const auto& server) {
        return number(server.at("queued_chunks")) > 0;
      });
    });
  }

  void change_the_leader() {
    const std::string old = leader_of(*cluster);
    cluster->kill(old);
    ASSERT_NE(leader_of(*cluster), old);
  }

  void lift_throttles() { cluster->up({"--rate", "unlimited"}); }

  void expect_it_whole(const Words& options = {}) {
    Words get{"get", "file", cluster->file("back")};
    get.insert(get.end(), options.begin(), options.end());
    cluster->json(get);
    EXPECT_TRUE(same_contents(cluster->file("file"), cluster->file("back")));
  }

  std::optional<TestCluster> cluster;
};

TEST_F(Handover, OfARepair) {
  start({"--servers", "3", "--repair-after", "2s"});
  put("1+1");
  const std::string lost = cluster->holders("file")[0];
  cluster->kill(lost);
  await_copying();
  change_the_leader();
  std::filesystem::remove_all(cluster->folder() / lost);
  lift_throttles();
  wait_until("it is rebuilt", [&] {
    return cluster->json({"stat", "file"}).at("shards").at(0).at("healthy") == true;
  });
  cluster->kill(cluster->holders("file")[1]);
  expect_it_whole();
}

TEST_F(Handover, OfADrain) {
  start({"--servers", "2"});
  put("1+0");
  const std::string leaving = cluster->holders("file")[0];
  cluster->json({"drain", leaving, "--no-wait"});
  await_copying();
  change_the_leader();
  EXPECT_EQ(cluster->holders("file")[0], leaving);
  lift_throttles();
  wait_until("it is empty", [&] { return cluster->chunk_bytes_on(leaving) < 10 * kib; });
  cluster->kill(leaving);
  expect_it_whole();
}

TEST_F(Handover, OfAReservation) {
  const ScratchFolder folder = must(ScratchFolder::make());
  must(write_file(folder.path() / "line.csv", "from,to\na,b\nb,c\n"));
  start({"--servers", "1", "--topology", folder.path() / "line.csv", "--sites", "b"});
  put("1+0");
  const Words client{"reserve", "file", "--max-delay", "1", "--duration", "1h", "--id", "one"};
  const boost::json::value begins = cluster->json(client).at("start");
  await_copying();
  change_the_leader();
  EXPECT_EQ(cluster->json(client).at("start"), begins);  // Repeated, it is the same one.
  lift_throttles();
  wait_until("it is active", [&] {
    return cluster->json({"reservations"}).at("reservations").at(0).at("state") == "active";
  });
  EXPECT_EQ(cluster->json({"reservations"}).at("reservations").as_array().size(), 1);
  EXPECT_EQ(cluster->json({"get", "file", "/dev/null", "--site", "a"}).at("site"), "b");
  expect_it_whole({"--site", "a"});
}

// What the edges hold is learnt from the edges, and what they should hold from the next losses.
TEST(EdgeHandover, CopiesStayInUseAndNewOnesAreMade) {
  TestCluster cluster({"--servers", "3", "--edges", "1", "--coordinators", "2"});
  const auto clip = make_clip(cluster.file("clip.mp4"), 4);
  const auto play_until_at_the_edge = [&](const std::string& video) {
    wait_until(video + " is played from the edge", [&] {
      return !cluster.json({"play", video, "--speed", "1000"}).at("edge").is_null();
    });
  };
  for (const char* name : {"old", "new"}) cluster.json({"put", clip, "--name", name});
  play_until_at_the_edge("old");
  cluster.kill(leader_of(cluster));
  const auto figure = [&](std::string_view pointer) {
    return boost::json::value(cluster.json({"edges"})).at_pointer(pointer);
  };
  wait_until("the new leader knows the copy", [&] {
    return !figure("/edges").as_array().empty() && figure("/edges/0/open") == true &&
           figure("/edges/0/stored_videos") == 1;
  });
  EXPECT_FALSE(cluster.json({"play", "old", "--speed", "1000"}).at("edge").is_null());
  play_until_at_the_edge("new");
}

}  // namespace
}  // namespace millrace::test
