// Sequential and adaptive audiences, their links, their patience, and guidance.
#include "worlds.h"

namespace millrace::sim {
namespace {

const std::string crowded_ladder =
    must(read_file(MILLRACE_EXAMPLES "/../../tests/bench/crowded_ladder.toml", mib));

Summary crowd_with(const std::vector<std::string>& overrides) {
  return summary_of(world_of(crowded_ladder, overrides));
}

TEST(Sequential, ANewcomerWaitsBehindOneSegmentAndNotBehindAWholeBuffer) {
  World world = paper_world({1, 0}, 5);
  world.viewers.push_back({.arrival = Seconds(0.5)});
  EXPECT_EQ(must(simulate(world)).viewings[1].startup, Seconds(5.5));
  world.rules.fetch = policy::Fetch::sequential;
  EXPECT_EQ(must(simulate(world)).viewings[1].startup, Seconds(1.5));
}

TEST(Sequential, TheStripesOfOneSegmentShareTheViewersLink) {
  World world = paper_world({1, 0}, 2);
  world.videos[0].stripe_offsets[1] = {};
  world.last_hop_rate = 200;  // A stripe takes 5 s, and they leave the server at 1 s and 2 s.
  EXPECT_EQ(must(simulate(world)).viewings[0].startup, Seconds(7));
  world.rules.fetch = policy::Fetch::sequential;
  EXPECT_EQ(must(simulate(world)).viewings[0].startup, Seconds(11));
}

TEST(Sequential, AdmissionKeepsThoseItAdmitsFromStallingUnderAnyScheduling) {
  for (const std::string scheduling : {"fcfs", "deadline"}) {
    const Summary summary = summary_of(
        world_of(streaming_servers, {"load.fetch=sequential", "load.utilization=1.3",
                                     "policy.admission=true", "policy.scheduling=" + scheduling}));
    EXPECT_LT(summary.mean_stall.value, 0.01) << scheduling;
    EXPECT_NEAR(summary.stall_tail.value, 1 - 1 / 1.3, 0.06) << scheduling;
  }
}

TEST(Abandonment, AViewerWhoLeavesTakesItsRequestsOutOfTheQueues) {
  World world = paper_world({1, 0}, 10);
  world.rules.abandon = true;
  world.servers[0].initial_workload = Seconds(30);  // Longer than anyone waits.
  world.viewers.push_back({.arrival = Seconds(29.5)});
  const sim::Run run = must(simulate(world));
  EXPECT_EQ(run.viewings[0].outcome, Outcome::abandoned);
  EXPECT_GE(run.viewings[0].stall, Seconds(2));
  EXPECT_EQ(run.viewings[1].startup, Seconds(1.5));
}

TEST(Adaptive, EachViewerFollowsItsOwnLink) {
  const Files files;
  static_cast<void>(files.write("slow", "0 0\n10 1\n"));
  static_cast<void>(files.write("fast", "0 0\n10 100\n"));
  const World world =
      world_of(crowded_ladder, {"load.utilization=0.1", "load.viewers=100",
                                "load.link_traces=" + files.folder.path().string()});
  const std::vector<double> bitrates = distribution(
      world, must(simulate(world)), [](const Viewing& viewing) { return viewing.bit_per_s; });
  EXPECT_NEAR(bitrates[20], 750e3, 10e3);
  EXPECT_NEAR(bitrates[70], 4300e3, 60e3);
}

TEST(Adaptive, ALadderPlaysUnderEveryRoutingThroughFailuresAndEdges) {
  for (const policy::RoutingPolicy& routing : policy::routing_policies()) {
    if (routing.route == policy::planned_access) continue;
    const Summary summary =
        crowd_with({"load.viewers=60", "catalog.videos=5", "catalog.ladder=[1Mbit/s, 80Mbit/s]",
                    "catalog.cached_prefix=4s", "load.abandon=true", "policy.guidance=true",
                    "edge={count=2, rate=1Gbit/s}", "policy.routing=" + std::string(routing.name),
                    "events=[{at=1m, server=3, kill=true}, {at=2m, server=4, slow=20}]"});
    EXPECT_EQ(summary.viewers, 54) << routing.name;
    EXPECT_EQ(summary.failed, 0) << routing.name;
  }
}

TEST(Adaptive, ContradictoryKeysAreRefused) {
  const auto refusal = [](const std::string& change) {
    return failure(Files().read(crowded_ladder, {change}));
  };
  EXPECT_THAT(refusal("load.fetch=ahead"), HasSubstr("remove load.fetch"));
  EXPECT_THAT(refusal("load.abr=bolo"), HasSubstr("did you mean 'bola'?"));
  EXPECT_THAT(refusal("catalog.ladder=[1Mbit/s, 1000kbit/s]"), HasSubstr("all different"));
  EXPECT_THAT(failure(Files().read(crowded_ladder + "catalog.bitrate = \"1Mbit/s\"\n")),
              HasSubstr("keep one"));
  EXPECT_FALSE(world_of(crowded_ladder, {"catalog.bitrate=1Mbit/s"}).adaptive());
}

// The figures that these are set against come from an independent simulator.
TEST(Guidance, WithoutItAQuarterOfThroughputViewersStall) {
  const Summary summary = crowd_with({});
  EXPECT_NEAR(summary.stall_tail.value, 0.24, 0.05);
  EXPECT_NEAR(summary.quality->mean_switches, 13.5, 1.5);
  EXPECT_NEAR(summary.quality->qoe, 2.61, 0.05);
}

TEST(Guidance, UnderEveryRuleHardlyAnyoneStallsOrSwitches) {
  for (const auto& [utilization, qoe] : {std::pair{"1.5", 2.80}, {"3", 1.41}}) {
    for (const std::string rule : {"throughput", "buffer", "bola", "mpc"}) {
      SCOPED_TRACE(rule + " at " + utilization);
      const Summary summary = crowd_with({"policy.guidance=true", "load.abr=" + rule,
                                          "load.utilization=" + std::string(utilization)});
      EXPECT_LE(summary.stall_tail.value, 0.01);
      EXPECT_LE(summary.quality->mean_switches, 6);
      EXPECT_GE(summary.quality->qoe, 0.97 * qoe);
    }
  }
}

TEST(Guidance, ChangesNothingInAClusterWithRoom) {
  const auto qoe = [](const std::string& guidance) {
    return crowd_with({"load.utilization=0.5", "load.viewers=500", "policy.guidance=" + guidance})
        .quality->qoe;
  };
  EXPECT_EQ(qoe("true"), qoe("false"));
}

TEST(Guidance, LeavesFastViewersWhatSlowLinksDoNotUse) {
  const Files files;
  static_cast<void>(files.write("slow", "0 0\n10 0.5\n"));
  static_cast<void>(files.write("fast", "0 0\n10 100\n"));
  const auto bitrate = [&](const std::string& guidance) {
    return crowd_with({"load.utilization=1.3", "load.viewers=1000", "policy.guidance=" + guidance,
                       "load.link_traces=" + files.folder.path().string()})
        .quality->mean_bit_per_s;
  };
  EXPECT_GT(bitrate("true"), 0.99 * bitrate("false"));
}

TEST(Guidance, LowersQualityBeforeAdmissionTurnsAnyoneAway) {
  const auto crowd = [](const std::string& guidance, const std::string& arrivals) {
    return crowd_with({"load.viewers=2500", "catalog.length=2m", "policy.admission=true",
                       "policy.guidance=" + guidance, "load.arrivals=" + arrivals});
  };
  EXPECT_GT(crowd("false", "3/s").turned_away, 100);
  EXPECT_EQ(crowd("true", "3/s").turned_away, 0);
  const Summary beyond_the_lowest = crowd("true", "20/s");
  EXPECT_GT(beyond_the_lowest.turned_away, 100);
  EXPECT_LT(beyond_the_lowest.mean_stall.value, 0.1);
}

}  // namespace
}  // namespace millrace::sim
