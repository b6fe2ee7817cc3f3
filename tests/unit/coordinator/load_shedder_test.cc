#include "millrace/coordinator/load_shedder.h"

#include <gtest/gtest.h>

namespace millrace::coordinator {
namespace {

// Returns how many routings were refused in the last of the turns.
int refused_after(LoadShedder& shedder, int turns, Seconds each, int routings) {
  int refused = 0;
  for (; turns > 0; --turns) {
    refused = 0;
    for (int i = 0; i < routings; ++i) refused += shedder.admit() ? 0 : 1;
    shedder.observe(each);
  }
  return refused;
}

TEST(LoadShedder, ItRefusesMoreTheLongerRoutingsWaitAndNoneOnceTheyDoNot) {
  LoadShedder shedder;
  EXPECT_EQ(refused_after(shedder, 3, Seconds(0.05), 1000), 0);
  EXPECT_NEAR(refused_after(shedder, 4, Seconds(0.05), 1000), 300, 100);
  EXPECT_EQ(refused_after(shedder, 20, Seconds(0.05), 1000), 1000);
  EXPECT_EQ(refused_after(shedder, 2, Seconds(0.001), 1000), 0);
}

TEST(LoadShedder, ASlowMachineWithFewRoutingsIsNoOverload) {
  LoadShedder shedder;
  EXPECT_EQ(refused_after(shedder, 100, Seconds(1), 20), 0);
}

}  // namespace
}  // namespace millrace::coordinator
