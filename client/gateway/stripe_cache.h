// Decoded stripes: those used lately, and those on their way. However many want a stripe, it is
// fetched once. Stripes are known by their upload, so a name that is reused never finds old bytes.
#pragma once

#include "millrace/client/gateway/lru.h"
#include "millrace/client/gateway/video_index.h"
#include "millrace/common/base/send_buffer.h"
#include "millrace/common/http/metrics.h"
#include "millrace/common/transfer/stripe_reader.h"

namespace millrace::gateway {

// It must outlive the loop's tasks.
class StripeCache {
  struct Fetch;

 public:
  // An interest in one stripe. The fetch goes on whether or not anyone waits, late chunks being
  // hedged all the while, and is cancelled when its last claim is destroyed.
  class Claim {
   public:
    // The pieces last as long as the claim.
    [[nodiscard]] Task<Result<const SendBuffers*>> wait() const;

   private:
    friend class StripeCache;
    explicit Claim(std::shared_ptr<Fetch> fetch) : fetch_(std::move(fetch)) {}

    std::shared_ptr<Fetch> fetch_;
  };

  // Without `routing`, it uses the cluster's. `lodges` is for a sender without TLS, which can
  // send from a file without a copy.
  StripeCache(cluster::Cluster& cluster, std::uint64_t capacity,
              const policy::RoutingPolicy* routing, bool use_memfd)
      : cluster_(cluster), routing_(routing), use_memfd_(use_memfd), kept_(capacity) {}

  using Lease = std::shared_ptr<transfer::EdgeLease>;

  // If the stripe has to be fetched, that is from the lease's edge. The lease may be null.
  Claim claim(const VideoIndex& index, std::size_t stripe, const Lease& lease);

  // Keeps the video's shards on their servers, should another replace it.
  cluster::OpenReads::Hold hold(const VideoIndex& index) {
    return cluster_.open_reads().hold(index.upload());
  }

  // Frees what is kept of a video that has gone.
  void forget(UploadId upload);

  void collect(http::Metrics& metrics) const;

 private:
  using Key = std::pair<UploadId, std::size_t>;

  void move_to_memfd(SendBuffers& contents);
  Task<> run(std::weak_ptr<Fetch> claimed, std::shared_ptr<transfer::StoredVideo> video,
             transfer::StripeRequest wanted, Lease lease);
  Task<Result<SendBuffers>> read(std::shared_ptr<transfer::StoredVideo> video,
                                 transfer::StripeRequest wanted, Lease lease);

  cluster::Cluster& cluster_;
  const policy::RoutingPolicy* routing_;
  bool use_memfd_;
  std::uint64_t left_in_the_heap_ = 0;  // By the stripes that lately moved to a memfd.
  Lru<Key, SendBuffers> kept_;
  std::map<Key, std::weak_ptr<Fetch>> under_way_;
  std::uint64_t hits_ = 0;
  std::uint64_t joins_ = 0;
  std::uint64_t misses_ = 0;
  transfer::ReadCounts counts_;
};

}  // namespace millrace::gateway
