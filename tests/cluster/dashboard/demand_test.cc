// The coordinator's sums of what viewers need, on a clock that the tests move.
#include "millrace/coordinator/demand.h"

#include <gtest/gtest.h>

namespace millrace::test {
namespace {

// One server of 10.5 Mbit/s, and videos of 1 Mbit/s whose lowest rendition has half of that.
class DemandOfViewers : public testing::Test {
 protected:
  DemandOfViewers() { update(); }

  static proto::ViewingReport viewer(std::uint64_t id) {
    proto::ViewingReport report;
    report.set_viewing(id);
    report.set_length_s(100);
    report.set_bitrate_bit_per_s(1e6);
    report.add_ladder_bit_per_s(0.5e6);
    report.add_ladder_bit_per_s(1e6);
    return report;
  }

  void update() {
    const std::vector<coordinator::Demand::Origin> origins{
        {{.per_byte = Seconds(8 / 10.5e6)}, Seconds(0), 1000}};
    demand.update(origins, now);
  }

  // Returns how many were admitted.
  std::uint64_t fill(bool guided, const std::function<void(proto::ViewingReport&)>& edit = {}) {
    for (std::uint64_t id = 0;; ++id) {
      proto::ViewingReport report = viewer(id);
      if (edit) edit(report);
      if (demand.wait_for_room(report, guided) > Seconds(0)) return id;
      demand.take(report, guided, now, now + Seconds(15));
      update();
    }
  }

  proto::Audience figures() {
    proto::Audience audience;
    demand.describe(audience, 1e6);
    return audience;
  }

  Seconds now{};
  coordinator::Demand demand;
};

TEST_F(DemandOfViewers, AdmitsAsManyAsItSaidWouldFitAndFreesTheRoomOfThoseWhoGo) {
  EXPECT_EQ(figures().room_for_viewers(), 9U);
  EXPECT_EQ(fill(false), 9U);
  EXPECT_EQ(figures().room_for_viewers(), 0U);
  EXPECT_EQ(figures().capped(), 0U);

  proto::ViewingReport ended = viewer(0);
  ended.set_finished(true);
  demand.take(ended, false, now, now);
  EXPECT_EQ(figures().room_for_viewers(), 1U);
  now += Seconds(16);
  update();
  EXPECT_EQ(figures().room_for_viewers(), 9U);
}

TEST_F(DemandOfViewers, WithGuidanceLowersQualityBeforeItTurnsAnyoneAway) {
  EXPECT_EQ(fill(true), 18U);
  EXPECT_GE(figures().capped(), 14U);
}

TEST_F(DemandOfViewers, GivesNoCeilingWhileThereIsRoomOrCachesDoTheWork) {
  for (std::uint64_t id = 0; id < 40; ++id) {
    proto::ViewingReport report = viewer(id);
    report.set_offload(0.8);
    demand.take(report, true, now, forever);
    update();
  }
  EXPECT_EQ(figures().capped(), 0U);
}

TEST_F(DemandOfViewers, AdvisesAFastPlayerInItsOwnBitRates) {
  EXPECT_EQ(fill(true, [](auto& report) { report.set_playback_rate(3); }), 6U);
  EXPECT_EQ(demand.advice_for(5).ceiling_bit_per_s(), 0.5e6);
}

}  // namespace
}  // namespace millrace::test
