// The simulator and the formulas against each other, and against values from an independent
// program.
#include "millrace/common/sim/capacity.h"
#include "millrace/common/sim/predict.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

struct ReferenceRow {
  std::string name;
  std::vector<std::string> changes;
  double mean_stall = 0;
  double stall_tail = 0;

  friend std::ostream& operator<<(std::ostream& out, const ReferenceRow& row) {
    return out << row.name;
  }
};

// Returns the simulated summary.
Summary expect_predictions_come_true(const World& world) {
  const Summary simulated = summary_of(world);
  const Predictions predicted = must(predict(world));
  const double mean = simulated.mean_stall.value;
  EXPECT_TRUE(predicted.by_formula());
  EXPECT_NEAR(predicted.estimate.value().mean.count(), mean, 0.15 * mean);
  EXPECT_GE(predicted.bound.value().mean.count(), mean);
  EXPECT_GE(predicted.bound.value().tail, simulated.stall_tail.value);
  return simulated;
}

using Reference = testing::TestWithParam<ReferenceRow>;

TEST_P(Reference, IsSimulatedEstimatedAndBounded) {
  const auto& [name, changes, mean, tail] = GetParam();
  const Summary simulated = expect_predictions_come_true(world_of(measured_servers, changes));
  EXPECT_NEAR(simulated.mean_stall.value, mean, 0.05 * mean);
  EXPECT_NEAR(simulated.stall_tail.value, tail, 0.15 * tail);
}

INSTANTIATE_TEST_SUITE_P(
    EqualAccess, Reference,
    testing::Values(
        ReferenceRow{"LightLoad", {"load.viewers=120000"}, 4.60, 0.0183},
        ReferenceRow{"HalfLoad",
                     {"load.viewers=120000", "load.utilization=0.5", "load.tail_threshold=60s"},
                     18.3,
                     0.069},
        ReferenceRow{"ShortVideos",
                     {"load.viewers=400000", "load.utilization=0.55", "catalog.length=120s",
                      "load.tail_threshold=20s"},
                     4.29,
                     0.058},
        ReferenceRow{"OneSegment",
                     {"load.viewers=1000000", "load.utilization=0.5", "catalog.length=4s",
                      "load.startup_delay=0", "load.tail_threshold=0.5s"},
                     0.363,
                     0.214}));

using Extension = testing::TestWithParam<ReferenceRow>;

TEST_P(Extension, MeansTheSameToTheFormulasAndTheSimulator) {
  std::vector<std::string> changes{"load.viewers=60000", "load.utilization=0.4",
                                   "catalog.length=60s", "load.startup_delay=0.5s",
                                   "load.tail_threshold=3s"};
  changes.insert(changes.end(), GetParam().changes.begin(), GetParam().changes.end());
  expect_predictions_come_true(world_of(measured_servers, changes));
}

INSTANTIATE_TEST_SUITE_P(
    EqualAccess, Extension,
    testing::Values(ReferenceRow{"ByteRates",
                                 {"servers.chunk_rate=", "servers.rate=[15kB/s, 25kB/s]",
                                  "catalog.length=61s"}},
                    ReferenceRow{"Streams", {"servers.streams=3"}},
                    ReferenceRow{"CachedVideos", {"catalog.cached_videos=2", "catalog.zipf=0.5"}},
                    ReferenceRow{"CachedPrefix",
                                 {"catalog.cached_prefix=4s", "catalog.length=240s"}},
                    ReferenceRow{"LastHop", {"load.last_hop=2kB/s"}},
                    ReferenceRow{"ProportionalAccess", {"policy.routing=proportional"}}));

double stalled_share(const std::vector<std::string>& changes) {
  return summary_of(world_of(streaming_servers, changes)).stall_tail.value;
}

TEST(Policies, WaterFillingCarriesALoadAtWhichFixedStallsMostViewers) {
  EXPECT_LE(stalled_share({"load.utilization=0.8"}), 0.01);
  EXPECT_GT(stalled_share({"load.utilization=0.8", "policy.routing=fixed"}), 0.5);
}

TEST(Policies, DeadlinesAndALongBufferCarryMore) {
  EXPECT_GT(stalled_share({"load.viewers=8000", "load.utilization=0.92"}), 0.01);
  EXPECT_LE(stalled_share({"load.viewers=8000", "load.utilization=0.92",
                           "policy.scheduling=deadline", "load.buffer=120s"}),
            0.01);
}

TEST(Policies, WaterFillingRidesOutTheFastestServerTurningSlow) {
  const Summary summary =
      summary_of(world_of(streaming_servers, {"events=[{at=1h, server=5, slow=10}]"}));
  EXPECT_LE(summary.stall_tail.value, 0.01);
  EXPECT_GT(stalled_share({"events=[{at=1h, server=5, slow=10}]", "load.utilization=0.35",
                           "policy.routing=fixed"}),
            0.1);
}

TEST(Policies, InOverloadAdmissionTurnsAFewAwayAndTheRestPlayOn) {
  for (const std::string scheduling : {"fcfs", "deadline"}) {
    std::vector<std::string> changes{"load.viewers=4000", "load.utilization=1.1",
                                     "policy.scheduling=" + scheduling};
    EXPECT_GT(stalled_share(changes), 0.8) << scheduling;
    changes.emplace_back("policy.admission=true");
    const Summary summary = summary_of(world_of(streaming_servers, changes));
    const double turned_away =
        static_cast<double>(summary.turned_away) / static_cast<double>(summary.viewers);
    EXPECT_THAT(turned_away, AllOf(testing::Gt(0.05), testing::Lt(0.15))) << scheduling;
    EXPECT_NEAR(summary.stall_tail.value, turned_away, 0.001) << scheduling;
  }
}

// One server with exponential service, and viewers who want one chunk, are an M/M/1 queue. A share
// exp(-(1 - utilization) * t / service) of them wait longer than t: 1% at 1 - ln(100) / 10 = 0.54.
const std::string one_queue = R"(
servers = { count = 1, chunk_rate = 10 }
catalog = { videos = 1, length = "4s" }
load = { utilization = 0.1, viewers = 50000, startup_delay = "0s" }
)";

TEST(Capacity, OfOneQueueIsWhatItsFormulaSays) {
  const Capacity capacity = must(find_capacity(world_of(one_queue)));
  EXPECT_NEAR(capacity.utilization, 0.535, 0.02);
  EXPECT_DOUBLE_EQ(capacity.arrival_rate, 10 * capacity.utilization);
  EXPECT_DOUBLE_EQ(capacity.concurrent_viewers, 4 * capacity.arrival_rate);
  EXPECT_THAT(capacity.stalled, AllOf(testing::Gt(0.007), testing::Le(0.01)));
}

TEST(Capacity, IsTheSameWithItsCurve) {
  const World world = world_of(one_queue, {"load.viewers=5000"});
  const Capacity capacity = must(find_capacity(world, {.curve = true}));
  EXPECT_EQ(capacity.utilization, must(find_capacity(world)).utilization);
  EXPECT_LT(capacity.curve.front().stalled, 0.001);
  EXPECT_GT(capacity.curve.back().stalled, 0.5);
}

TEST(Capacity, IsZeroIfALoneViewerStalls) {
  EXPECT_EQ(must(find_capacity(world_of(one_queue, {"load.viewers=500", "servers.shift=2s"})))
                .utilization,
            0);
}

TEST(Capacity, NeedsServersWithALimit) {
  const World world = world_of(one_queue, {"servers.chunk_rate=", "load.arrivals=1/s"});
  EXPECT_THAT(failure(find_capacity(world)), HasSubstr("give the servers a rate"));
}

TEST(Capacity, StopsWhenAsked) {
  std::stop_source source;
  source.request_stop();
  EXPECT_EQ(failure(find_capacity(world_of(one_queue), {.stop = source.get_token()})),
            "interrupted");
}

}  // namespace
}  // namespace millrace::sim
