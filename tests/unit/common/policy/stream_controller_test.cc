#include "millrace/common/policy/stream_controller.h"

#include "millrace/tests/support/results.h"

namespace millrace::policy {
namespace {

Ladder ladder_of(std::vector<double> bitrates, int segments) {
  Ladder ladder{.bitrates = std::move(bitrates), .length = Seconds(4 * segments)};
  for (int i = 0; i < segments; ++i) ladder.offsets.emplace_back(4 * i);
  return ladder;
}

PlayoutRules sequential_rules(bool abandon = false) {
  return {Seconds(2), Seconds(10), Fetch::sequential, test::must(find_abr("throughput")), abandon};
}

// Plays to the end. `delay` says how long each segment takes.
Experience play_through(const Ladder& ladder, StreamController controller, auto delay) {
  Seconds now{};
  while (!controller.done(now)) {
    now = std::max(now, controller.next_request());
    const SegmentRequest request = controller.take_request(now);
    now += Seconds(delay(request));
    const auto bytes =
        static_cast<std::uint64_t>(ladder.bits(request.segment, request.rendition) / 8);
    if (!controller.done(now)) controller.arrive(request.segment, bytes, now);
  }
  return controller.experience(now);
}

TEST(StreamController, AsksForOneSegmentAtATimeAndWaitsWhileItsBufferIsFull) {
  const Ladder ladder = ladder_of({1e6}, 5);
  StreamController controller(ladder, sequential_rules(), Seconds(0), {});
  for (std::size_t segment = 0; segment < 3; ++segment) {
    EXPECT_EQ(controller.next_request(), Seconds(0));
    EXPECT_EQ(controller.take_request(Seconds(0)).new_rendition, segment == 0);
    EXPECT_EQ(controller.next_request(), forever);
    controller.arrive(segment, 1000, Seconds(0));
  }
  EXPECT_EQ(controller.next_request(), Seconds(4));  // The fourth is due at 14 s.
  EXPECT_EQ(controller.buffered(Seconds(4)), Seconds(10));
}

TEST(StreamController, SumsUpBitRateSwitchesStallAndQoe) {
  const Ladder ladder = ladder_of({1e6, 3e6}, 3);
  // The first comes at 4 Mbit/s. The second, at the top, is 2 s late, and so the third is low.
  const Experience got =
      play_through(ladder, {ladder, sequential_rules(), Seconds(0), {}},
                   [](SegmentRequest request) { return request.segment == 1 ? 7 : 1; });
  EXPECT_EQ(got.startup, Seconds(1));
  EXPECT_EQ(got.stall, Seconds(2));
  EXPECT_EQ(got.least_buffer, Seconds(0));
  EXPECT_EQ(got.switches, 2);
  EXPECT_DOUBLE_EQ(got.bit_per_s, 5e6 / 3);
  EXPECT_NEAR(got.qoe, (5 - 4 - 4.3 * 2) / 3, 1e-12);
  EXPECT_FALSE(got.abandoned);
}

TEST(StreamController, NoRuleGoesAboveTheCeiling) {
  const Ladder ladder = ladder_of({1e6, 2e6, 3e6}, 20);
  for (const AbrRule& rule : abr_rules()) {
    StreamController controller(ladder, {.abr = &rule}, Seconds(0), {});
    controller.set_ceiling(2.9e6);
    std::size_t highest = 0;
    const Experience got = play_through(ladder, controller, [&](SegmentRequest request) {
      highest = std::max(highest, request.rendition);
      return 0.25;
    });
    EXPECT_EQ(highest, 1) << rule.name;
    EXPECT_EQ(got.least_buffer, Seconds(3.75));
  }
}

TEST(StreamController, EachSecondOfStartUpBeyondTwoLosesAlmostSixViewersInAHundred) {
  const Ladder ladder = ladder_of({1e6}, 1);
  const auto lost_within = [&](double wait) {
    double lost = 0;
    for (std::uint64_t seed = 0; seed < 4000; ++seed) {
      const StreamController controller(ladder, sequential_rules(true), Seconds(0), {seed});
      lost += controller.done(Seconds(wait)) ? 1.0 / 4000 : 0;
    }
    return lost;
  };
  EXPECT_EQ(lost_within(1.99), 0);
  EXPECT_NEAR(lost_within(7), 5 * 0.058, 0.02);
}

TEST(StreamController, StallingForOnePercentOfAVideoCutsPlayByFive) {
  const Ladder ladder = ladder_of({1e6}, 250);
  const auto segments_fetched = [&](double second_takes) {
    double segments = 0;
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
      const auto delay = [&](SegmentRequest request) {
        return request.segment == 1 ? second_takes : 0;
      };
      segments += static_cast<double>(
          play_through(ladder, {ladder, sequential_rules(true), Seconds(0), {seed}}, delay)
              .segments);
    }
    return segments;
  };
  EXPECT_NEAR(segments_fetched(6 + 10) / segments_fetched(0), 0.95, 0.01);
}

TEST(StreamController, AViewerLeavesAStallThatNeverEnds) {
  const Ladder ladder = ladder_of({1e6}, 250);
  const Experience got =
      play_through(ladder, {ladder, sequential_rules(true), Seconds(0), {}},
                   [](SegmentRequest request) { return request.segment == 1 ? 1e9 : 0; });
  EXPECT_TRUE(got.abandoned);
  EXPECT_GT(got.stall, Seconds(100));
  EXPECT_LT(got.stall, ladder.length / 5);
}

}  // namespace
}  // namespace millrace::policy
