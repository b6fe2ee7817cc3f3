// A chunk server that stores only the ids of its shards, and obeys the coordinator at once.
#pragma once

#include <set>

#include "millrace/common/rpc/methods.h"
#include "millrace/common/rpc/peer.h"
#include "millrace/common/rpc/server.h"

namespace millrace::test {

// What outlasts a restart of the coordinator. A test may change any of it.
struct FakeDisk {
  proto::ServerState state;
  ClusterId cluster{};
  std::set<ShardId> shards;
  std::set<UploadId> tombstones;
  proto::RoundMarks marks;
  std::vector<UploadId> writing;
  bool is_released = false;  // It runs release 0.1.0, from the next start.
  bool up = true;
  bool refuses_copies = false;
  bool withholds_marks = false;

  [[nodiscard]] const proto::Server& record() const { return state.load().server(); }
  [[nodiscard]] ServerId id() const { return ServerId{record().id()}; }
  [[nodiscard]] bool holds(UploadId upload) const {
    return std::ranges::count(shards, upload, &ShardId::upload) > 0;
  }
};

// It sends heartbeats while the disk is `up`. It must outlive the loop's tasks.
class FakeServer {
 public:
  FakeServer(net::Loop& loop, FakeDisk& disk, const net::Address& coordinator);

 private:
  void handle_commands();
  void handle_tombstones();
  Task<> keep_beating();

  FakeDisk& disk_;
  rpc::Server server_;
  rpc::Peer coordinator_;
};

}  // namespace millrace::test
