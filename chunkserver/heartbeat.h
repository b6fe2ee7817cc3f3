// Registers the server with the coordinator, and keeps it told of the load.
#pragma once

#include "millrace/chunkserver/read_service.h"
#include "millrace/chunkserver/role.h"
#include "millrace/chunkserver/scrubber.h"
#include "millrace/common/cluster/cluster.h"

namespace millrace::chunkserver {

class Heartbeat {
 public:
  Heartbeat(cluster::Cluster& cluster, Store& store, net::WorkerPool& disk, ReadService& reads,
            const Scrubber& scrubber, proto::Server self, const net::Address& http);

  void set_role(const Role& role) {
    last_.mutable_state()->set_edge_slots(role.slots);
    last_.mutable_state()->set_edge_bytes(role.bytes);
  }

  // Ends only if the coordinator turns the server down for good, before it has ever registered.
  Task<Status> run();

  // What the coordinator said to the last one.
  [[nodiscard]] const Status& registration() const { return registration_; }

  // What the last one said.
  [[nodiscard]] const proto::ServerState& state() const { return last_.state(); }

 private:
  Task<Status> send_heartbeat();

  cluster::Cluster& cluster_;
  Store& store_;
  net::WorkerPool& disk_;
  ReadService& reads_;
  const Scrubber& scrubber_;
  proto::HeartbeatRequest last_;
  Seconds busy_interval_{0.1};
  Status registration_ = Error{ErrorCode::unavailable, "not registered yet"};
};

}  // namespace millrace::chunkserver
