#include "millrace/common/sim/load_reports.h"

#include <gtest/gtest.h>

namespace millrace::sim {
namespace {

TEST(LoadReports, BetweenReportsARouterKnowsOnlyWhatItHasCounted) {
  for (const bool counts : {true, false}) {
    policy::ServiceQueue queue({.shift = Seconds(30)}, policy::scheduling_policies().front());
    LoadReports reports(1, Seconds(10), counts);
    EXPECT_EQ(reports.workload(0, queue, Seconds(1)), Seconds(0));
    reports.routed(0, Seconds(20), Seconds(1));  // It expects less than the service takes.
    queue.push({}, Seconds(1));
    EXPECT_EQ(reports.workload(0, queue, Seconds(9)), Seconds(counts ? 12 : 0));
    EXPECT_EQ(reports.workload(0, queue, Seconds(11)), Seconds(20));
  }
}

}  // namespace
}  // namespace millrace::sim
