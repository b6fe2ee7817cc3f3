// Where a copy_shards command gets each stripe's chunks from. The cheapest way that works is taken:
//   this server's own disk   if it holds the shard, and that chunk is sound
//   the shard's holder       one chunk of traffic
//   the other shards         k chunks of traffic, decoded and coded again
#pragma once

#include "millrace/chunkserver/source_stream.h"
#include "millrace/chunkserver/store.h"
#include "millrace/common/net/worker_pool.h"

namespace millrace::chunkserver {

// What this server's store has of the shards that a command asks for.
struct LocalShards {
  bool may_have_first = true;
  bool has_all = true;           // And none of them is wholly damaged.
  std::optional<Damage> damage;  // Of the first.
};

// Waits for the disk.
LocalShards find_local_shards(const Store& store, const proto::CopyShardsRequest& request);

class ChunkSource {
 public:
  struct Found {
    Pieces chunks;  // One for each of shards(), with its checksum.
    bool local = false;
  };

  // `layout` is the video's under the code of the shards to be built.
  ChunkSource(cluster::Cluster& cluster, const Store& store, net::WorkerPool& disk,
              const proto::CopyShardsRequest& request, std::shared_ptr<transfer::StoredVideo> video,
              records::StripeLayout layout, LocalShards local);

  [[nodiscard]] const std::vector<ShardId>& shards() const { return shards_; }
  [[nodiscard]] std::size_t stripes() const { return layout_.stripes().size(); }

  // Call it for each stripe in order. `unavailable` means that only this stripe cannot be had.
  Task<Result<Found>> get(std::uint64_t stripe);

  // The damage of the shard that this server holds, if none of those stripes can be had. What it
  // fetches to find that out is kept for get().
  Task<std::optional<Damage>> damage_beyond_repair();

 private:
  Task<Result<Found>> read_or_fetch(std::uint64_t stripe);
  Task<Result<Found>> rebuild(std::uint64_t stripe);
  [[nodiscard]] Result<Found> read_local(std::uint64_t stripe) const;

  cluster::Cluster& cluster_;
  const Store& store_;
  net::WorkerPool& disk_;
  const proto::CopyShardsRequest& request_;
  std::shared_ptr<transfer::StoredVideo> video_;
  records::StripeLayout layout_;
  codec::ReedSolomon coder_;
  std::vector<ShardId> shards_;
  std::optional<ServerId> holder_;
  LocalShards local_;
  std::optional<SourceStream> stream_;
  std::map<std::uint64_t, Found> found_early_;
};

}  // namespace millrace::chunkserver
