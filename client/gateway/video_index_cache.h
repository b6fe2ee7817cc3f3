// The videos that the gateway has opened lately.
//
// Every request asks the coordinator whether the name still means that video, so a removal counts
// at once. While the coordinator is out of reach, the last answer stands and viewers play on.
#pragma once

#include "millrace/client/gateway/stripe_cache.h"

namespace millrace::gateway {

// With slashes between the parts.
std::string joined_path(std::span<const std::string> parts);

class VideoIndexCache {
 public:
  VideoIndexCache(cluster::Cluster& cluster, StripeCache& cache, std::string site);

  Task<Result<std::shared_ptr<const VideoIndex>>> find(std::string name);

  struct Match {
    Result<std::shared_ptr<const VideoIndex>> index{};
    std::size_t name_parts = 1;
  };

  // Splits NAME/FILE, where both may contain slashes. The shortest name whose video has the file
  // wins. If none has it, this is the longest name that exists.
  Task<Match> find_in_path(std::vector<std::string> parts, std::size_t max_slashes);

  void collect(http::Metrics& metrics) const;

 private:
  Task<bool> is_current(const VideoIndex& index);
  Task<bool> is_in_catalog(std::string name);

  cluster::Cluster& cluster_;
  StripeCache& cache_;
  std::string site_;
  Lru<std::string, std::shared_ptr<const VideoIndex>> known_;
  std::uint64_t unconfirmed_ = 0;
};

}  // namespace millrace::gateway
