// A server with no throttle keeps its queue in the process, and not in the kernel.
#include "millrace/client/connection/target.h"
#include "millrace/common/transfer/chunk_call.h"
#include "on_shaped_links.h"

namespace millrace::test {
namespace {

// The link takes 8 s over a full queue.
class UnthrottledQueue : public OnShapedLinks {
 protected:
  static constexpr std::size_t full_queue = 80;
  static constexpr std::uint64_t special = 1000;

  void SetUp() override {
    OnShapedLinks::SetUp();
    if (IsSkipped()) return;
    shaped.emplace(std::vector<ShapedCluster::Server>{{5e5, {"--scheduling", "deadline"}}});
    shaped->put_video("video", 1, 50'000, "1+0");
    shaped->json({"calibrate", "--time", "0.5s"});
    const auto target = must(connection::Target::find(shaped->folder(), "", {}));
    connections.emplace(loop, target.coordinators, target.credentials);
    video = must(loop.finish(transfer::open_video(*connections, "video")));
    for (int i = 0; i < 2; ++i) {
      readers.push_back(std::make_unique<rpc::Peer>(loop, net::Address{.port = shaped->port_of(0)},
                                                    "the server", target.credentials));
    }
  }

  void TearDown() override { loop.abandon_tasks(); }

  void ask(std::size_t reader, std::uint64_t tag, double due_in, bool background = false,
           double share = 0) {
    auto request =
        transfer::chunk_request(*video, video->layout.stripes().size() - 1, ShardIndex(0));
    request.set_due_in_s(due_in);
    request.set_background(background);
    request.set_share(share);
    calls[tag] = readers[reader]->start(proto::read_chunk, request, completions, tag);
  }

  // Returns how many of the others are still to come when that one has.
  std::size_t wait_for(std::uint64_t tag) {
    must(loop.finish(until_done(*calls.at(tag))));
    return std::ranges::count_if(calls, [](auto& call) { return !call.second->done(); });
  }

  Task<Status> until_done(const rpc::Call& call) {
    while (!call.done()) co_await completions.signal.wait();
    co_return call.outcome();
  }

  void fill_queue(bool background) {
    for (std::uint64_t tag = 0; tag < full_queue; ++tag) ask(0, tag, 100, background);
    wait_for(1);
  }

  std::optional<ShapedCluster> shaped;
  net::Loop loop;
  std::vector<std::unique_ptr<rpc::Peer>> readers;
  rpc::CompletionQueue completions;
  std::optional<cluster::Cluster> connections;
  std::shared_ptr<transfer::StoredVideo> video;
  std::map<std::uint64_t, std::unique_ptr<rpc::Call>> calls;
};

TEST_F(UnthrottledQueue, AnUrgentChunkOvertakesOnItsOwnConnection) {
  fill_queue(false);
  ask(0, special, 1);
  EXPECT_GT(wait_for(special), full_queue / 2);
}

TEST_F(UnthrottledQueue, WhatIsCancelledIsNeverSent) {
  fill_queue(false);
  calls.clear();
  ask(0, special, 200);
  wait_for(special);
  EXPECT_LT(readers[0]->discarded_bytes(), full_queue / 2 * 50'000);
}

// Left to TCP, the two connections would share the link evenly.
TEST_F(UnthrottledQueue, RepairWaitsBehindTheViewersOfAnotherConnection) {
  fill_queue(true);
  for (std::uint64_t i = 0; i < 30; ++i) ask(1, special + i, 100);
  EXPECT_GT(wait_for(special + 29), full_queue - 20);
}

TEST_F(UnthrottledQueue, RepairWithAShareIsNotStarved) {
  fill_queue(false);
  ask(1, special, 100, true, 0.25);
  EXPECT_GT(wait_for(special), full_queue / 2);
}

TEST_F(UnthrottledQueue, TheReportedWorkloadHasWhatWaits) {
  fill_queue(false);
  // Asking on the readers' loop keeps them reading. A reader that stops is left out of the
  // workload.
  wait_until("it is reported", [&] {
    const auto status = must(loop.finish(connections->ask(proto::status, {})));
    return status.servers(0).load().workload_s() > 2;
  });
}

}  // namespace
}  // namespace millrace::test
