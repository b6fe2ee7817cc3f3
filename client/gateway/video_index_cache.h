// The videos that the gateway has opened lately.
//
// A request for one costs no call while the lease on its name holds. Otherwise it asks the
// coordinator whether the name still means that video, and if that is out of reach, the video's
// holders. So a removal counts at once, and viewers play on without a coordinator.
#pragma once

#include "millrace/client/gateway/stripe_cache.h"
#include "millrace/common/base/lru.h"
#include "millrace/common/cluster/name_leases.h"

namespace millrace::gateway {

// With slashes between the parts.
std::string joined_path(std::span<const std::string> parts);

class VideoIndexCache {
 public:
  VideoIndexCache(cluster::Cluster& cluster, const cluster::NameLeases& leases, StripeCache& cache,
                  std::string site);

  Task<Result<std::shared_ptr<const VideoIndex>>> find(std::string name);

  // By the upload id of its put.
  Task<Result<std::shared_ptr<const VideoIndex>>> find_upload(UploadId upload);

  struct Match {
    Result<std::shared_ptr<const VideoIndex>> index{};
    std::size_t name_parts = 1;
  };

  // Splits NAME/FILE, where both may contain slashes. The shortest name whose video has the file
  // wins. If none has it, this is the longest name that exists.
  Task<Match> find_in_path(std::vector<std::string> parts, std::size_t max_slashes);

  void collect(http::Metrics& metrics) const;

 private:
  struct Known {
    std::shared_ptr<const VideoIndex> index;
    cluster::NameLeases::Lease lease;
  };

  Task<Status> confirm(const std::string& name, const VideoIndex& index);
  Task<Result<std::string>> name_of(UploadId upload);
  Task<bool> is_in_catalog(std::string name);

  cluster::Cluster& cluster_;
  const cluster::NameLeases& leases_;
  StripeCache& cache_;
  std::string site_;
  Lru<std::string, Known> known_;
  Lru<std::string, cluster::NameLeases::Lease> absent_;  // Beginnings of known names.
  Lru<UploadId, std::string> names_;                     // By the upload id of the put.
  std::uint64_t unleased_ = 0;
  std::uint64_t unconfirmed_ = 0;
};

}  // namespace millrace::gateway
