// Decoded stripes: those used lately, and those on their way. However many want a stripe, it is
// fetched once. Stripes are known by their upload, so a name that is reused never finds old bytes.
#pragma once

#include "millrace/client/gateway/fetch_window.h"
#include "millrace/client/gateway/stripe_fetcher.h"
#include "millrace/client/gateway/video_index.h"
#include "millrace/common/base/lru.h"
#include "millrace/common/http/metrics.h"

namespace millrace::gateway {

// It must outlive the loop's tasks.
class StripeCache {
  struct Fetch;

 public:
  // An interest in one stripe. The fetch goes on whether or not anyone waits, late chunks being
  // hedged all the while, and is cancelled when its last claim is destroyed.
  class Claim {
   public:
    // The start of the stripe, as soon as more than `offset` of its bytes have been checked.
    [[nodiscard]] Task<Result<SendBuffers>> wait_beyond(std::uint64_t offset) const;
    [[nodiscard]] bool ready() const;

   private:
    friend class StripeCache;
    explicit Claim(std::shared_ptr<Fetch> fetch) : fetch_(std::move(fetch)) {}

    std::shared_ptr<Fetch> fetch_;
  };

  // Without `routing`, it uses the cluster's. `use_memfd` is for a sender without TLS, which can
  // send from a file without a copy.
  StripeCache(cluster::Cluster& cluster, std::uint64_t capacity,
              const policy::RoutingPolicy* routing, bool use_memfd)
      : cluster_(cluster), routing_(routing), use_memfd_(use_memfd), kept_(capacity) {}

  // How a stripe is fetched, if it has to be.
  struct Terms {
    std::shared_ptr<StripeFetcher> fetcher{};  // By default, one for this stripe alone.
    std::optional<Seconds> deadline{};         // By default, from VideoIndex::time_allowed.
    bool ahead = false;                        // As in transfer::StripeRequest.
  };

  // A fetch that is under way is joined. If it would come too late, it begins again on these terms.
  Claim claim(const VideoIndex& index, std::size_t stripe, Terms terms);

  // As claim(), but while this claim lasts, later ones find the stripe even if the cache is too
  // small.
  Claim hold(const VideoIndex& index, std::size_t stripe);

  // The cache fills in the routing.
  std::shared_ptr<StripeFetcher> make_fetcher(const VideoIndex& index,
                                              transfer::ReadOptions options);

  // Stripes that are read ahead may take a quarter of the capacity. Null if there is no room; the
  // room is free again when the result is destroyed.
  std::shared_ptr<void> reserve_for_read_ahead(std::uint64_t bytes);

  // The same for the openings of viewings, which have 64 MiB of their own.
  std::shared_ptr<void> reserve_for_opening(std::uint64_t bytes);

  // Keeps the video's shards on their servers, should another replace it.
  cluster::OpenReads::Hold keep_open(const VideoIndex& index) {
    return cluster_.open_reads().hold(index.upload());
  }

  // Frees what is kept of a video that has gone.
  void forget(UploadId upload);

  void collect(http::Metrics& metrics) const;

 private:
  using Key = std::pair<UploadId, std::size_t>;

  void move_to_memfd(SendBuffers& contents);
  void start(Fetch& fetch, const VideoIndex& index, Terms terms);
  void ask_fetcher(Fetch& fetch);
  [[nodiscard]] bool is_too_slow(const Fetch& fetch, const Terms& terms) const;

  cluster::Cluster& cluster_;
  const policy::RoutingPolicy* routing_;
  bool use_memfd_;
  std::uint64_t left_in_the_heap_ = 0;  // By the stripes that lately moved to a memfd.
  FetchWindow window_{cluster_.loop()};
  Lru<Key, SendBuffers> kept_;
  std::map<Key, std::weak_ptr<Fetch>> under_way_;
  std::map<Key, std::weak_ptr<Fetch>> held_;
  std::uint64_t ahead_bytes_ = 0;
  std::uint64_t opening_bytes_ = 0;
  std::uint64_t read_ahead_ = 0;
  std::uint64_t hits_ = 0;
  std::uint64_t joins_ = 0;
  std::uint64_t misses_ = 0;
  transfer::ReadCounts counts_;
};

}  // namespace millrace::gateway
