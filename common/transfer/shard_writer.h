// Streams chunks to the servers that are to hold them, in bounded memory.
#pragma once

#include <deque>

#include "millrace/common/cluster/cluster.h"

namespace millrace::transfer {

struct Destination {
  ShardId shard;
  ServerId server;
};

// For one task. After a failure the writer is of no further use.
class ShardWriter {
 public:
  // Asked about a server that keeps the others waiting. If the caller could start again without it,
  // the writer fails with that server as the culprit. Otherwise it waits up to two minutes.
  using CanDoWithout = std::function<Task<bool>(ServerId)>;

  ShardWriter(cluster::Cluster& cluster, std::vector<Destination> destinations,
              CanDoWithout can_do_without);

  // The next stripe: a chunk, with its checksum, for each destination. Waits while too much is on
  // its way.
  Task<Status> add(Pieces chunks);

  // When this succeeds, every shard is on its server's disk.
  Task<Status> seal(const proto::Video& video, Bytes manifest);

  // After a failure: the server that caused it, unless the upload itself was given up.
  [[nodiscard]] std::optional<ServerId> culprit() const { return culprit_; }

 private:
  struct Sent {
    std::unique_ptr<rpc::Call> call;
    ServerId server;
    std::size_t bytes;
  };

  Status send_batch();
  template <class Request>
  Status send(rpc::Method<Request, proto::Empty> method, Request& request,
              const Destination& destination, const Pieces& payload);
  Task<Status> wait_until_below(std::size_t bytes);
  Task<> wait_for_oldest();
  [[nodiscard]] bool lags(ServerId server) const;

  cluster::Cluster& cluster_;
  std::vector<Destination> destinations_;
  CanDoWithout can_do_without_;
  Seconds begun_ = steady_now();
  std::vector<Pieces> batch_;  // For each destination.
  std::size_t batch_bytes_ = 0;
  std::uint64_t stripes_ = 0;
  rpc::CompletionQueue completions_;
  std::deque<Sent> sent_;
  std::size_t sent_bytes_ = 0;
  std::optional<ServerId> culprit_;
};

}  // namespace millrace::transfer
