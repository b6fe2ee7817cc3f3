// Reads a viewing's stripes: from its edge for as long as that serves it well, and otherwise from
// the origins. An edge holds the data shards of the origins' own copy, so the chunks are the same.
#pragma once

#include <map>

#include "millrace/common/transfer/edge_lease.h"
#include "millrace/common/transfer/nearest_reader.h"

namespace millrace::transfer {

// It is used as a StripeReader is. A viewer who has an edge is not subject to admission.
class ViewingReader {
 public:
  // The lease may be null.
  ViewingReader(cluster::Cluster& cluster, const std::shared_ptr<StoredVideo>& video,
                std::shared_ptr<EdgeLease> lease, const ReadOptions& options);

  Task<Status> request(std::vector<StripeRequest> stripes);
  Task<Result<std::optional<DecodedStripe>>> next(Seconds until = forever);

  [[nodiscard]] ReadCounts counts() const;
  [[nodiscard]] std::uint64_t edge_bytes() const { return edge_bytes_; }  // Of whole stripes.

 private:
  struct AtEdge {
    StripeRequest wanted;
    std::vector<std::unique_ptr<rpc::Call>> calls{};  // One for each data shard.
  };

  [[nodiscard]] bool has_edge() const { return lease_ && lease_->peer() != nullptr; }
  void ask_edge(const StripeRequest& wanted);
  Result<std::optional<DecodedStripe>> take_whole_stripe();
  [[nodiscard]] Seconds given_up_at() const;
  Task<Status> hand_over(std::uint64_t& reason);

  cluster::Cluster& cluster_;
  std::shared_ptr<StoredVideo> video_;
  std::shared_ptr<EdgeLease> lease_;
  bool hedging_;
  NearestReader origins_;
  ReadCounts counts_;
  std::uint64_t edge_bytes_ = 0;
  rpc::CompletionQueue completions_;
  std::map<std::size_t, AtEdge> at_edge_;  // By number.
};

}  // namespace millrace::transfer
