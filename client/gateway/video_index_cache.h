// The videos that the gateway has opened lately.
//
// Every request asks the coordinator whether the name still means that video, so a removal counts
// at once. While the coordinator is out of reach, the last answer stands and viewers play on.
#pragma once

#include "millrace/client/gateway/stripe_cache.h"

namespace millrace::gateway {

class VideoIndexCache {
 public:
  VideoIndexCache(cluster::Cluster& cluster, StripeCache& cache, std::string site);

  Task<Result<std::shared_ptr<const VideoIndex>>> find(std::string name);

  void collect(http::Metrics& metrics) const;

 private:
  Task<bool> is_current(const VideoIndex& index);

  cluster::Cluster& cluster_;
  StripeCache& cache_;
  std::string site_;
  Lru<std::string, std::shared_ptr<const VideoIndex>> known_;
  std::uint64_t unconfirmed_ = 0;
};

}  // namespace millrace::gateway
