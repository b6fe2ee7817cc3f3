#include "millrace/common/model/predict.h"

#include <gmock/gmock.h>

#include <array>
#include <cmath>

#include "millrace/common/base/random.h"
#include "systems.h"

namespace millrace::model {
namespace {

constexpr std::array all_predictions{estimate, bound, corrected_bound, published_bound};

Stall estimated(const System& system) { return estimate(system).stall.value(); }

// For systems where a viewing reads one server, so that the estimate neglects nothing.
void expect_simulation_to_agree(const System& system, std::size_t viewings) {
  const Stall simulated = simulate_stall(system, viewings);
  EXPECT_NEAR(estimated(system).mean / simulated.mean, 1, 0.05);
  EXPECT_NEAR(estimated(system).tail / simulated.tail, 1, 0.08);
  EXPECT_GE(bound(system).stall->mean, simulated.mean);
  EXPECT_GE(bound(system).stall->tail, simulated.tail);
}

std::vector<Segment> uneven_segments(std::size_t count) {
  Random random(3);
  std::vector<Segment> segments;
  for (Seconds due{}; segments.size() < count; due += Seconds(1 + 6 * random.uniform())) {
    const double bytes = 1000 * random.exponential();
    segments.push_back({bytes, due, Seconds(bytes / 2000)});
  }
  return segments;
}

TEST(Predict, EstimateIsExactForAnExponentialServerAtAnyLoad) {
  for (const double load : {1e-6, 0.01, 0.5, 0.9, 0.9999}) {
    System system = one_video({.exponential = Seconds(1)}, 1, even_segments(1), load);
    const Seconds sojourn(1 / (1 - load));
    system.tail_threshold = 5 * sojourn;
    EXPECT_NEAR(estimated(system).mean / sojourn, 1, 0.003) << load;
    EXPECT_NEAR(estimated(system).tail / std::exp(-5), 1, 0.02) << load;
    EXPECT_GE(bound(system).stall->mean, sojourn) << load;
  }
}

TEST(Predict, EstimateIsExactForAByteRateServer) {
  const System system = one_video({.seconds_per_byte = 0.002}, 1, even_segments(1), 0.3);
  EXPECT_NEAR(estimated(system).mean.count(), 2 + 0.6 * 2 / (2 * 0.4), 0.005);  // M/D/1
  EXPECT_DOUBLE_EQ(estimated(system).tail, 1);
}

TEST(Predict, LaterChunksCountWhenAServerBarelyKeepsUp) {
  for (const double chunk_time : {3.0, 4.0, 4.5}) {
    SCOPED_TRACE(chunk_time);
    const Server server{.shift = Seconds(1), .exponential = Seconds(chunk_time - 1)};
    System system = one_video(server, 1, even_segments(50), 1e-5);
    system.startup_delay = Seconds(4);
    system.tail_threshold = Seconds(8);
    expect_simulation_to_agree(system, 40'000);
  }
}

TEST(Predict, TakesUnevenSegmentsStreamsACachedPrefixAndALastHopTogether) {
  const Server server{Seconds(0.1), Seconds(0.3), 6e-4, 3};
  System system = one_video(server, 1, uneven_segments(40), 0.008);
  system.videos[0].cached_segments = 2;
  system.startup_delay = Seconds(2);
  system.tail_threshold = Seconds(30);
  expect_simulation_to_agree(system, 100'000);
}

TEST(Predict, ALargeSegmentLateInAVideoStallsItOnAByteRateServer) {
  System system = one_video({.seconds_per_byte = 0.001}, 2, even_segments(10), 1e-9);
  system.videos[0].segments[5].chunk_bytes = 30'000;  // Sent by 35 s, and due at 24 s.
  system.startup_delay = Seconds(4);
  EXPECT_NEAR(estimated(system).mean.count(), 11, 1e-3);
  EXPECT_GE(bound(system).stall->mean.count(), 11);
}

TEST(Predict, BoundsHoldOnAHeavyTailedCatalog) {
  System system = pareto_videos(0.5);
  system.tail_threshold = Seconds(200);
  const Stall simulated = simulate_stall(system, 40'000);
  EXPECT_GE(bound(system).stall->mean, simulated.mean);
  EXPECT_GE(bound(system).stall->tail, simulated.tail);
  EXPECT_LE(bound(system).stall->mean, corrected_bound(system).stall->mean);
  EXPECT_LE(corrected_bound(system).stall->mean, published_bound(system).stall->mean);
}

// Each pair describes one system in two ways.
void expect_same_predictions(const System& one, const System& other) {
  for (const auto predict : all_predictions) {
    EXPECT_NEAR(predict(one).stall->mean / predict(other).stall->mean, 1, 1e-4);
    EXPECT_NEAR(predict(one).stall->tail / predict(other).stall->tail, 1, 1e-3);
  }
}

TEST(Predict, ACachedPrefixIsAShorterVideoWithALongerStartUp) {
  System cached = equal_videos(0.4, 30);
  System shorter = cached;
  for (Video& video : cached.videos) video.cached_segments = 2;
  for (Video& video : shorter.videos) video.segments.resize(28);
  shorter.startup_delay += Seconds(8);
  expect_same_predictions(cached, shorter);
}

TEST(Predict, AnEvenLastHopIsAShorterStartUp) {
  System distant = equal_videos(0.4, 30);
  System hurried = distant;
  for (Video& video : distant.videos) {
    for (Segment& segment : video.segments) segment.last_hop = Seconds(3);
  }
  hurried.startup_delay -= Seconds(3);
  expect_same_predictions(distant, hurried);
}

TEST(Predict, StreamsAreSlowerServersThatShareTheViewers) {
  expect_same_predictions(
      one_video({Seconds(0.1), Seconds(0.2), 1e-4, 4}, 1, even_segments(20), 0.08),
      one_video({Seconds(0.4), Seconds(0.8), 4e-4, 1}, 1, even_segments(20), 0.02));
}

TEST(Predict, ServersThatAlwaysGetTheSameWorkAreOneQueue) {
  const auto read_from = [](std::size_t servers) {
    System system = one_video({.seconds_per_byte = 0.002}, servers, even_segments(1), 0.3);
    system.tail_threshold = Seconds(6);
    return estimated(system);
  };
  EXPECT_NEAR(read_from(8).mean / read_from(1).mean, 1, 0.02);
  EXPECT_NEAR(read_from(8).tail / read_from(1).tail, 1, 0.05);
}

TEST(Predict, TheGeometricSeriesEqualsTheSumOverSegments) {
  for (const double chunk_time : {1.0, 4.0, 5.0}) {  // Faster than playback, as fast, and slower.
    System even = one_video({.shift = Seconds(chunk_time)}, 2, even_segments(1800), 2e-5);
    even.tail_threshold = Seconds(5000);
    System jittered = even;
    Random random(1);
    for (Segment& segment : jittered.videos[0].segments) {
      segment.due += Seconds(1e-6 * random.uniform());
    }
    expect_same_predictions(even, jittered);
  }
}

TEST(Predict, AWhollyCachedVideoCountsAsViewingsThatNeverStall) {
  const System alone = one_video({.exponential = Seconds(1)}, 1, even_segments(1), 0.5);
  System with_cached = alone;
  with_cached.videos.push_back(alone.videos[0]);
  with_cached.videos[1].cached_segments = 5;
  for (const auto predict : all_predictions) {
    EXPECT_NEAR(predict(with_cached).stall->mean / predict(alone).stall->mean, 0.5, 1e-9);
  }
}

TEST(Predict, UnthrottledServersStallOnlyByTheLastHop) {
  System system = one_video({}, 4, even_segments(100), 1000);
  for (const auto predict : all_predictions) {
    EXPECT_NEAR(predict(system).stall->mean.count(), 0, 1e-6);
    EXPECT_NEAR(predict(system).stall->tail, 0, 1e-6);
  }
  system.videos[0].segments[0].last_hop = Seconds(1);  // Just the threshold.
  for (const auto predict : {estimate, bound, corrected_bound}) {
    EXPECT_NEAR(predict(system).stall->mean.count(), 1, 1e-6);
    EXPECT_GE(predict(system).stall->tail, 1 - 1e-9);
  }
}

TEST(Predict, ThePublishedTailIsNoBound) {
  System system = one_video({.shift = Seconds(2)}, 1, even_segments(10), 1e-6);
  system.tail_threshold = Seconds(1.9);  // Every viewing waits 2 s for its first chunk.
  EXPECT_LT(published_bound(system).stall->tail, 0.5);
  EXPECT_EQ(bound(system).stall->tail, 1);
}

TEST(Predict, NobodyStallsWithoutAnAudience) {
  for (const System& system : {System{}, equal_videos(0)}) {
    for (const auto predict : all_predictions) {
      EXPECT_EQ(predict(system).stall.value().mean, Seconds(0));
      EXPECT_EQ(predict(system).stall.value().tail, 0);
    }
  }
}

TEST(Predict, AnOverloadedSystemNamesItsOverloadedServers) {
  const System system = equal_videos(0.7);
  for (const auto predict : all_predictions) {
    EXPECT_FALSE(predict(system).stall);
    EXPECT_THAT(predict(system).overloaded, testing::ElementsAre(2, 8));
  }
  EXPECT_THAT(estimate_tails(system, std::array{Seconds(1)}), testing::IsEmpty());
}

TEST(Predict, TailsFallFromOneAndPassThroughTheEstimate) {
  const System system = equal_videos(0.3);
  const std::vector<double> tails =
      estimate_tails(system, std::array{Seconds(0), system.tail_threshold, Seconds(100)});
  EXPECT_THAT(tails, testing::ElementsAre(1, estimated(system).tail, testing::Lt(1e-4)));
}

TEST(Predict, StaysFiniteAndOrderedAcrossScales) {
  Random random(1);
  const auto any_scale = [&] {
    return random.below(3) == 0 ? 0 : 1e-6 * std::pow(1e8, random.uniform());
  };
  for (int trial = 0; trial < 150; ++trial) {
    SCOPED_TRACE(trial);
    System system = one_video({}, 3, uneven_segments(1 + random.below(200)), 1);
    for (Server& server : system.servers) {
      server = {Seconds(any_scale()), Seconds(any_scale()), any_scale() / 1000,
                1 + static_cast<int>(random.below(4))};
    }
    Video& video = system.videos[0];
    video.needed = 1 + random.below(3);
    video.access = equal_access({0, 1, 2}, video.needed);
    system.startup_delay = Seconds(any_scale());
    system.tail_threshold = Seconds(any_scale());
    const double load = std::array{1e-9, 0.01, 0.7, 1 - 1e-7}[random.below(4)];
    const double busiest = std::ranges::max(utilizations(system));
    if (busiest > 0) video.arrival_rate = load / busiest;

    const Stall expected = estimated(system);
    const Stall upper = bound(system).stall.value();
    for (const Stall& stall : {expected, upper, corrected_bound(system).stall.value(),
                               published_bound(system).stall.value()}) {
      EXPECT_TRUE(std::isfinite(stall.mean.count()) && stall.mean >= Seconds(0));
      EXPECT_TRUE(std::isfinite(stall.tail) && stall.tail >= 0);
    }
    // The bounds hold for independent servers too, so only the grid could put the estimate above.
    EXPECT_LE(expected.mean, 1.01 * upper.mean + Seconds(1e-6));
    EXPECT_LE(expected.tail, 1.02 * upper.tail + 1e-6);
  }
}

}  // namespace
}  // namespace millrace::model
