// Which viewing gets which stream of which edge, and what is counted. Time is passed in.
#include "millrace/coordinator/edges/edge_leases.h"

#include <gtest/gtest.h>

namespace millrace::coordinator {
namespace {

constexpr Seconds idle_limit{10};
constexpr ServerId the_edge{7};

// One edge with two streams, which holds the video `held` and has room for one more.
class Leasing : public testing::Test {
 protected:
  Leasing() {
    state.edges = {the_edge};
    state.holdings().open(0, {.slots = 2, .streams = 2});
    state.holdings().begin_copy(0, held);
    state.holdings().finish_copy(0, held);
  }

  std::size_t add_video(std::uint64_t upload) {
    proto::Video video;
    video.add_copies()->set_upload(upload);
    video.set_size(1000);
    return state.number_video(video);
  }

  [[nodiscard]] proto::LeaseEdgeRequest request_of(std::uint64_t viewing, std::size_t video) const {
    proto::LeaseEdgeRequest request;
    request.set_viewing(viewing);
    request.set_seed(viewing);
    request.set_upload(number_of(state.videos()[video].upload));
    return request;
  }

  // Each viewing has a connection of the same number.
  bool served(const proto::LeaseEdgeRequest& request, Seconds now = {}) {
    const std::size_t video = state.find(UploadId{request.upload()}).value();
    return leases.lease(request, video, rpc::ConnectionId{request.viewing()}, false, now)
        .assigned.has_value();
  }
  bool served(std::uint64_t viewing, Seconds now = {}) {
    return served(request_of(viewing, held), now);
  }

  void release(std::uint64_t viewing, bool handed_over = false) {
    proto::ReleaseEdgeRequest request;
    request.set_viewing(viewing);
    request.set_upload(number_of(state.videos()[held].upload));
    request.set_handed_over(handed_over);
    leases.release(request);
  }

  [[nodiscard]] std::size_t viewers() const { return state.holdings().edges()[0].viewers; }

  EdgeState state{policy::EdgeRules()};
  EdgeLeases leases{state, idle_limit};
  std::size_t held = add_video(100);
  std::size_t absent = add_video(200);
};

TEST_F(Leasing, AViewingTakesOneStreamAndCountsOnceHoweverOftenItAsks) {
  for (int i = 0; i < 3; ++i) EXPECT_TRUE(served(1));
  EXPECT_EQ(viewers(), 1);
  EXPECT_EQ(state.counts.requests(), 1);
  EXPECT_EQ(state.counts.losses(), 0);
}

TEST_F(Leasing, AViewingThatFindsTheEdgeBusyStaysAtTheOriginsWhenAStreamComesFree) {
  ASSERT_TRUE(served(1) && served(2));
  EXPECT_FALSE(served(3));
  release(1);
  EXPECT_FALSE(served(3));
  EXPECT_TRUE(served(4));
  EXPECT_EQ(state.counts.requests(), 4);
  EXPECT_EQ(state.counts.losses(), 1);
}

TEST_F(Leasing, ALossStartsACopyOnlyIfSwapsAreAllowed) {
  EXPECT_TRUE(leases.lease(request_of(1, absent), absent, {}, false, {}).swaps.empty());
  const auto answer = leases.lease(request_of(2, absent), absent, {}, true, {});
  EXPECT_EQ(answer.swaps.size(), 1);
  EXPECT_FALSE(answer.assigned);
  EXPECT_FALSE(served(request_of(3, absent)));  // The copy has not arrived.
}

TEST_F(Leasing, ASilentViewingLosesItsStreamAfterItsPauseAndTheIdleLimit) {
  proto::LeaseEdgeRequest pausing = request_of(2, held);
  pausing.set_pause_s(30);
  ASSERT_TRUE(served(1) && served(pausing));
  for (const auto& [now, left] : {std::pair{9, 2}, {11, 1}, {39, 1}, {41, 0}}) {
    leases.end_idle(Seconds(now));
    EXPECT_EQ(viewers(), left) << "after " << now << " s";
  }
  EXPECT_TRUE(served(1, Seconds(50)));
  EXPECT_EQ(state.counts.requests(), 2);
}

TEST_F(Leasing, NoPauseHoldsAStreamForMoreThanTenMinutes) {
  proto::LeaseEdgeRequest pausing = request_of(1, held);
  pausing.set_pause_s(1e9);
  ASSERT_TRUE(served(pausing));
  leases.end_idle(Seconds(601) + idle_limit);
  EXPECT_EQ(viewers(), 0);
}

TEST_F(Leasing, AClosedConnectionFreesItsOwnStreamOnly) {
  ASSERT_TRUE(served(1) && served(2));
  leases.end_for_connection(rpc::ConnectionId{1});
  EXPECT_EQ(viewers(), 1);
}

TEST_F(Leasing, AViewingWhoseEdgeFailsIsOneHandoverAndNoLoss) {
  ASSERT_TRUE(served(1) && served(2));
  release(1, true);
  release(1, true);
  leases.end_for_edge(0);
  state.holdings().close(0);
  for (int i = 0; i < 2; ++i) EXPECT_FALSE(served(1) || served(2));
  EXPECT_EQ(state.counts.handovers(), 2);
  EXPECT_EQ(state.counts.losses(), 0);
}

TEST_F(Leasing, ANewLeaderGivesAViewingTheStreamThatItHadUnlessThatIsTaken) {
  const auto reclaim = [&](std::uint64_t viewing, std::uint32_t stream) {
    proto::LeaseEdgeRequest request = request_of(viewing, held);
    request.mutable_held()->set_edge(number_of(the_edge));
    request.mutable_held()->set_stream(stream);
    return leases.lease(request, held, {}, false, {}).assigned;
  };
  EXPECT_EQ(reclaim(1, 1).value().stream, 1);
  EXPECT_FALSE(reclaim(2, 1));
  EXPECT_FALSE(reclaim(3, 2));  // The edge has no such stream.
  EXPECT_EQ(state.counts.requests(), 0);
}

}  // namespace
}  // namespace millrace::coordinator
