// Builds shards here from those on other servers: for repair, for a move, or for a further copy.
#pragma once

#include <deque>

#include "millrace/chunkserver/scrubber.h"
#include "millrace/chunkserver/shard_builder.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace::chunkserver {

// Every chunk waits behind viewers twice: at the server that sends it, and here.
class ShardCopier {
 public:
  ShardCopier(cluster::Cluster& cluster, Store& store, net::WorkerPool& disk, TermFence& fence,
              ReadService& reads, Scrubber& scrubber);

 private:
  struct Job {
    const proto::CopyShardsRequest& request;
    const rpc::Channel& coordinator;
    std::shared_ptr<transfer::StoredVideo> source;
    records::StripeLayout layout;  // Under the code of the shards to be built.
    std::deque<ShardBuilder> builders{};

    [[nodiscard]] ShardId shard(int number) const;
  };

  Task<Result<proto::Empty>> copy(const proto::CopyShardsRequest& request,
                                  const rpc::CallContext& exchange);
  Task<Status> build(Job& job, std::string_view manifest);
  Task<Status> fetch(Job& job);
  Task<Status> rebuild(Job& job);
  Task<> start_builders(Job& job);
  Task<Status> append(Job& job, const Pieces& chunks);

  cluster::Cluster& cluster_;
  Store& store_;
  net::WorkerPool& disk_;
  ReadService& reads_;
  Scrubber& scrubber_;
  std::size_t under_way_ = 0;
};

}  // namespace millrace::chunkserver
