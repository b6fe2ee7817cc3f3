// The predictions against values from independent programs: twelve unequal servers, read equally.
#include <gtest/gtest.h>

#include <ostream>

#include "millrace/common/model/predict.h"
#include "systems.h"

namespace millrace::model {
namespace {

struct StallReference {
  const char* name;
  double utilization;
  std::size_t segments;
  Seconds startup_delay;
  Seconds threshold;
  Stall simulated;
  Stall if_independent;
  Stall published;
  double corrected_mean;

  friend std::ostream& operator<<(std::ostream& out, const StallReference& row) {
    return out << row.name;
  }
};

class ReferenceStall : public testing::TestWithParam<StallReference> {
 protected:
  ReferenceStall() {
    system.startup_delay = row.startup_delay;
    system.tail_threshold = row.threshold;
  }

  static void expect_within(const Stall& actual, const Stall& expected, double of_mean,
                            double of_tail) {
    EXPECT_NEAR(actual.mean / expected.mean, 1, of_mean);
    EXPECT_NEAR(actual.tail / expected.tail, 1, of_tail);
  }

  const StallReference& row = GetParam();
  System system = equal_videos(row.utilization, row.segments);
};

TEST_P(ReferenceStall, PublishedBoundIsAsPrinted) {
  expect_within(published_bound(system).stall.value(), row.published, 0.01, 0.01);
}

TEST_P(ReferenceStall, CorrectedBoundHasTheCorrectedMean) {
  EXPECT_NEAR(corrected_bound(system).stall.value().mean.count() / row.corrected_mean, 1, 0.01);
}

TEST_P(ReferenceStall, EstimateIsWithinFivePercentOfSimulation) {
  const Stall stall = estimate(system).stall.value();
  expect_within(stall, row.simulated, 0.05, 0.05);
  EXPECT_LE(stall.mean, 1.01 * row.if_independent.mean);
}

TEST_P(ReferenceStall, BoundLiesBetweenSimulationAndThePublishedBound) {
  const Stall stall = bound(system).stall.value();
  EXPECT_GE(stall.mean, row.simulated.mean);
  EXPECT_GE(stall.tail, row.simulated.tail);
  EXPECT_LE(stall.mean.count(), row.corrected_mean);
  EXPECT_LE(stall.tail, row.published.tail);
}

TEST_P(ReferenceStall, TheTestsOwnSimulationAgrees) {
  expect_within(simulate_stall(system, 120'000), row.simulated, 0.05, 0.15);
}

using namespace std::chrono_literals;

// clang-format off
INSTANTIATE_TEST_SUITE_P(EqualAccess, ReferenceStall, testing::Values(
    //                                         simulated         if independent     published
    StallReference{"light", 0.3,  150, 4s, 30s,  {4.60s, 0.0183}, {5.10s, 0.0180},  {48.40s, 0.2320},  36.41},
    StallReference{"busy",  0.5,  150, 4s, 60s,  {18.3s, 0.069},  {19.37s, 0.0705}, {161.15s, 0.5628}, 148.37},
    StallReference{"short", 0.55, 30,  4s, 20s,  {4.29s, 0.058},  {4.34s, 0.0572},  {39.49s, 0.5641},  36.03},
    StallReference{"file",  0.5,  1,   0s, 0.5s, {0.363s, 0.214}, {0.365s, 0.212},  {1.239s, 4.60},    1.055}));
// clang-format on

}  // namespace
}  // namespace millrace::model
