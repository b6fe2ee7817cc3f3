// What the coordinator has an edge copy and delete.
#include "millrace/tests/unit/coordinator/support/coordinator_fixture.h"

namespace millrace::test {
namespace {

using testing::HasSubstr;

// Three origins, and one edge with one slot and two streams.
class EdgeCopies : public CoordinatorFixture {
 protected:
  EdgeCopies() {
    for (int i = 0; i < 3; ++i) add_origin();
    edge = &add_edge(1, 2);
  }

  void start_and_open_edge() {
    start();
    run_until("the edge is open", [&] { return status().edges(0).open(); });
  }

  proto::EdgeStatusReply status() { return must(ask(proto::edge_status, {})); }

  // Whether a new viewing is sent to the edge.
  bool view(UploadId video) {
    proto::LeaseEdgeRequest request;
    request.set_viewing(++viewings);
    request.set_seed(viewings);
    request.set_upload(number_of(video));
    return !must(ask(proto::lease_edge, request)).holders().empty();
  }

  Result<proto::Empty> plan(const std::string& video) {
    proto::PlanEdgesRequest request;
    request.add_edges()->set_server(number_of(edge->id()));
    request.mutable_edges(0)->add_videos(video);
    return ask(proto::plan_edges, request);
  }

  void wait_for_copy_of(UploadId video) {
    run_until("the edge has the copy",
              [&] { return edge->holds(video) && status().edges(0).arriving() == 0; });
  }

  FakeDisk* edge = nullptr;
  std::uint64_t viewings = 0;
};

TEST_F(EdgeCopies, ALossCopiesTheDataShardsWhichTheCatalogDoesNotList) {
  start_and_open_edge();
  const UploadId video = put("clip", {2, 1});
  EXPECT_FALSE(view(video));
  wait_for_copy_of(video);
  EXPECT_EQ(edge->shards, (std::set<ShardId>{{video, ShardIndex(0)}, {video, ShardIndex(1)}}));
  EXPECT_TRUE(view(video));
  EXPECT_EQ(catalog().shards_by_server().bytes(edge->id()), 0);
}

TEST_F(EdgeCopies, ACopyThatFailsIsCountedAndNeverOffered) {
  start_and_open_edge();
  const UploadId video = put("clip");
  edge->refuses_copies = true;
  EXPECT_FALSE(view(video));
  run_until("the copy has failed", [&] { return status().total().failed_copies() > 0; });
  EXPECT_EQ(status().edges(0).copies(), 0);
  EXPECT_FALSE(view(video));
}

TEST_F(EdgeCopies, ANewLeaderKeepsWholeCopiesAndDeletesPartialOnes) {
  start_and_open_edge();
  const UploadId whole = put("whole", {2, 1});
  const UploadId partial = put("partial", {2, 1});
  edge->shards = {{whole, ShardIndex(0)}, {whole, ShardIndex(1)}, {partial, ShardIndex(0)}};
  start_and_open_edge();
  EXPECT_TRUE(view(whole));
  run_until("the partial copy is deleted", [&] { return !edge->holds(partial); });
  EXPECT_TRUE(edge->holds(whole));
  EXPECT_EQ(status().total().copies(), 0);
}

TEST_F(EdgeCopies, RemovingAVideoDeletesItsCopyAndEndsItsLeases) {
  start_and_open_edge();
  const UploadId video = put("clip");
  must(plan("clip"));
  wait_for_copy_of(video);
  ASSERT_TRUE(view(video));
  must(remove(video));
  EXPECT_EQ(status().edges(0).viewers(), 0);
  run_until("the copy is deleted", [&] { return edge->shards.empty(); });
}

TEST_F(EdgeCopies, APlanReplacesACopyUnlessSomebodyIsWatchingIt) {
  start_and_open_edge();
  const UploadId first = put("first");
  const UploadId second = put("second");
  must(plan("first"));
  wait_for_copy_of(first);
  must(plan("second"));
  wait_for_copy_of(second);
  EXPECT_FALSE(edge->holds(first));

  ASSERT_TRUE(view(second));
  must(plan("first"));
  EXPECT_EQ(status().edges(0).arriving(), 0);
  EXPECT_TRUE(view(second));
}

TEST_F(EdgeCopies, APlanIsRefusedForAnUnknownVideoAndUnderAnAdaptiveRule) {
  start_and_open_edge();
  EXPECT_EQ(plan("nothing").error().code, ErrorCode::not_found);
  EXPECT_THAT(failure(ask(proto::plan_edges, {})), HasSubstr("--edge-replication optimized"));
}

TEST_F(EdgeCopies, AStaticRuleFillsAnEdgeThatNobodyHasAskedFor) {
  settings.edges.rules.replication = must(policy::find_replication("uniform"));
  start_and_open_edge();
  wait_for_copy_of(put("clip"));
  EXPECT_EQ(status().total().requests(), 0);
}

}  // namespace
}  // namespace millrace::test
