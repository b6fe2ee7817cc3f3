// Real edges. To keep a viewer at one for as long as a test needs, the edge is made very slow.
#include <boost/json/parse.hpp>

#include <future>

#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using testing::HasSubstr;

const Words slow{"--edge-rate", "20B/s"};

class Tier : public TestCluster {
 public:
  explicit Tier(Words options, const Words& videos = {"a"})
      : TestCluster(with_edge(std::move(options))) {
    const auto clip = make_clip(file("clip.mp4"), 8);
    for (const std::string& name : videos) json({"put", clip, "--name", name, "--code", "2+1"});
    await("/edges/0/open", true);
  }

  [[nodiscard]] boost::json::value figure(std::string_view pointer) const {
    return boost::json::value(json({"edges"})).at_pointer(pointer);
  }

  void await(std::string_view pointer, const boost::json::value& wanted) const {
    wait_until(pointer, [&] { return figure(pointer) == wanted; });
  }

  // Hedging is for a paused edge. Elsewhere it could take a busy machine for one.
  static Words playing(const std::string& video) {
    return {"play", video, "--speed", "1000", "--no-hedging"};
  }
  boost::json::object play(const std::string& video) const { return json(playing(video)); }

  // Loses a viewer, which has the video copied.
  void warm_up() const {
    EXPECT_TRUE(play("a").at("edge").is_null());
    await("/edges/0/stored_videos", 1);
  }

 private:
  static Words with_edge(Words options) {
    options.insert(options.end(), {"--servers", "3", "--edges", "1"});
    return options;
  }
};

// A viewer in the background, who has reached the edge. It is killed unless it is waited for.
class SeatedViewer {
 public:
  explicit SeatedViewer(const Tier& tier, Words words = Tier::playing("a")) {
    words.emplace_back("--json");
    result_ = std::async(std::launch::async, [&tier, words, stop = stop_.get_token()] {
      return tier.run(words, stop);
    });
    wait_until("the edge to be asked for chunks", [&] {
      const auto status = tier.json({"status"});
      return std::ranges::any_of(status.at("servers").as_array(), [](const auto& server) {
        return server.at("role") == "edge" && number(server.at("queued_chunks")) > 0;
      });
    });
  }
  ~SeatedViewer() { stop_.request_stop(); }

  boost::json::value playback() {
    const Finished finished = result_.get();
    EXPECT_EQ(finished.status, 0) << finished.errors;
    return boost::json::parse(finished.output);
  }

 private:
  std::stop_source stop_;
  std::future<Finished> result_;
};

TEST(EdgeTier, ALossBringsACopyWhichServesTheNextViewerAndGoesWithTheVideo) {
  Tier tier({});
  tier.warm_up();
  const auto second = tier.play("a");
  EXPECT_EQ(second.at("edge"), "edge-1");
  EXPECT_EQ(second.at("handed_over"), false);
  EXPECT_EQ(tier.figure("/total/requests"), 2);
  EXPECT_EQ(tier.figure("/total/losses"), 1);
  EXPECT_EQ(tier.figure("/total/copied_bytes"), tier.json({"stat", "a"}).at("bytes"));
  wait_until("each tier to have sent one viewing", [&] {
    const auto total = tier.figure("/total");
    return total.at("edge_bytes") == total.at("origin_bytes") && total.at("edge_bytes") != 0;
  });
  tier.await("/edges/0/viewers", 0);

  EXPECT_GT(tier.chunk_bytes_on("edge-1"), 0);
  tier.json({"rm", "a"});
  EXPECT_EQ(tier.figure("/edges/0/stored_videos"), 0);
  wait_until("the copy to be deleted", [&] { return tier.chunk_bytes_on("edge-1") == 0; });
}

TEST(EdgeTier, AnEdgeThatWasDownKeepsItsCopiesButNotOfWhatWasRemoved) {
  Tier tier({}, {"a", "b"});
  tier.warm_up();
  const std::uint64_t one_copy = tier.chunk_bytes_on("edge-1");
  tier.play("b");
  tier.await("/edges/0/stored_videos", 2);
  tier.down();
  tier.up();
  tier.await("/edges/0/stored_videos", 2);

  tier.kill("edge-1");
  tier.json({"rm", "b"});
  tier.up();
  wait_until("the copy to be deleted",
             [&] { return tier.chunk_bytes_on("edge-1") < one_copy * 3 / 2; });
  tier.await("/edges/0/open", true);
  tier.await("/edges/0/stored_videos", 1);
  EXPECT_EQ(tier.play("a").at("edge"), "edge-1");
  EXPECT_EQ(tier.figure("/total/copies"), 0);
}

TEST(EdgeTier, AnEdgeThatDiesOrFreezesHandsItsViewerToTheOrigins) {
  Tier tier(slow);
  tier.warm_up();
  SeatedViewer first(tier);
  tier.kill("edge-1");
  EXPECT_EQ(first.playback().at("handed_over"), true);

  tier.up();
  tier.await("/edges/0/stored_videos", 1);
  SeatedViewer second(tier, {"play", "a", "--speed", "1000"});
  tier.pause("edge-1");
  EXPECT_EQ(second.playback().at("handed_over"), true);
  tier.resume("edge-1");
  EXPECT_EQ(tier.figure("/total/losses"), 1);
}

TEST(EdgeTier, ABusyEdgeIsPassedOverUntilItsViewerDies) {
  Tier tier(slow);
  tier.warm_up();
  {
    const SeatedViewer viewer(tier);
    EXPECT_TRUE(tier.play("a").at("edge").is_null());
    EXPECT_EQ(tier.figure("/edges/0/viewers"), 1);
  }
  tier.await("/edges/0/viewers", 0);
  EXPECT_EQ(tier.figure("/total/losses"), 2);
}

TEST(EdgeTier, AVideoIsNotEvictedUnderAViewerEvenByANewCoordinator) {
  Tier tier(
      {slow[0], slow[1], "--edge-slots", "1", "--edge-streams", "2", "--edge-replication", "lru"},
      {"a", "b"});
  tier.warm_up();
  {
    const SeatedViewer viewer(tier);
    tier.kill("coordinator");
    tier.up();
    tier.await("/edges/0/viewers", 1);
    wait_until("swaps to be allowed", [&] { return number(tier.figure("/total/duration_s")) > 3; });
    tier.play("b");
    EXPECT_EQ(tier.figure("/videos/0/name"), "b");
    EXPECT_EQ(tier.figure("/videos/0/copies"), 0);
    EXPECT_EQ(tier.figure("/total/requests"), 1);
  }
  tier.await("/edges/0/viewers", 0);
  tier.play("b");
  tier.await("/total/copies", 1);
  EXPECT_EQ(tier.figure("/total/evictions"), 1);
}

TEST(EdgeTier, ADamagedCopyIsNeverPlayedAndIsDropped) {
  Tier tier({});
  tier.warm_up();
  tier.kill("edge-1");
  tier.corrupt("edge-1");
  tier.up();
  tier.await("/edges/0/open", true);
  const auto playback = tier.play("a");
  EXPECT_TRUE(playback.at("edge").is_null() || playback.at("handed_over").as_bool());
  wait_until("a sound copy to serve a viewer", [&] {
    const auto again = tier.play("a");
    return again.at("edge") == "edge-1" && again.at("handed_over") == false;
  });
  EXPECT_EQ(tier.figure("/total/copies"), 2);
}

TEST(EdgeTier, EdgesDoNotCountTowardsDurability) {
  Tier tier({});
  tier.warm_up();
  EXPECT_THAT(tier.run({"put", tier.file("clip.mp4"), "--name", "b", "--code", "2+2"}).errors,
              HasSubstr("4 servers"));
  tier.kill("origin-1");
  tier.kill("origin-2");
  wait_until("the video to count as lost", [&] {
    const auto shards = tier.json({"stat", "a"}).at("shards").as_array();
    return std::ranges::count_if(shards,
                                 [](auto& shard) { return shard.at("healthy").as_bool(); }) == 1;
  });

  const Finished turned = must(run_program(
      {{program("millrace-chunkserver"), "--dir", tier.folder() / "origin-1", "--role", "edge",
        "--coordinator", std::string(tier.cluster_file().at("coordinator").as_string())}}));
  EXPECT_NE(turned.status, 0);
  EXPECT_THAT(turned.errors, HasSubstr("is an origin's"));
}

TEST(EdgeTier, AStaticRuleFillsTheEdgesUnaskedAndPlansAnewOnRequest) {
  Tier tier({"--edge-replication", "optimized", "--edge-slots", "1"}, {"a", "b"});
  wait_until("the plan", [&] {
    return tier.figure("/videos").as_array().size() == 2 &&
           tier.figure("/edges/0/stored_videos") == 1;
  });
  const std::string other = tier.play("a").at("edge").is_null() ? "a" : "b";
  for (int i = 0; i < 3; ++i) EXPECT_TRUE(tier.play(other).at("edge").is_null());
  tier.json({"edges", "--replan"});
  tier.await("/edges/0/arriving", 0);
  EXPECT_EQ(tier.play(other).at("edge"), "edge-1");
}

TEST(EdgeTier, LoadCountsAsTheCoordinatorAndTheOriginsDo) {
  const ScratchFolder scratch = must(ScratchFolder::make());
  must(write_file(scratch.path() / "s.toml", R"(
speed = 100
servers = { count = 3 }
edge = { count = 3, slots = 2, rate = "8kbit/s", start = "uniform" }
catalog = { videos = 5, code = "2+1", bitrate = "8kbit/s", length = "8s", zipf = 1 }
load = { arrivals = "0.3/s", viewers = 40, buffer = "all" }
policy = { hedging = false }
)"));
  const boost::json::value run = millrace_json({"load", scratch.path() / "s.toml"});
  const double losses = number(run.at_pointer("/measured/edge_losses"));
  EXPECT_GT(losses, 0);
  EXPECT_LT(losses, 40);
  EXPECT_EQ(number(run.at_pointer("/edge_counts/losses")), losses);
  constexpr int a_viewing = 8000 + 4 * 4;  // With the checksums of its four chunks.
  EXPECT_EQ(number(run.at_pointer("/edge_counts/origin_bytes")), losses * a_viewing);
  EXPECT_GT(number(run.at_pointer("/simulated/edge_loss")), 0);
}

}  // namespace
}  // namespace millrace::test
