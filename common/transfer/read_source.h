// The places that a video can be read from: an edge, a reserved copy at a site, or the origins. All
// have the same stripes, so a reader can turn from one to the next in the middle of a viewing.
#pragma once

#include "millrace/common/transfer/edge_lease.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace::transfer {

struct ReadSource {
  std::shared_ptr<StoredVideo> copy;
  // Set for an edge, which holds the data shards of the origins' own copy.
  std::shared_ptr<EdgeLease> edge{};
  // How long it may deliver no stripe, once a chunk is late, before the next source takes over.
  Seconds patience = forever;
};

// The best first, and the origins last. The lease may be null.
inline std::vector<ReadSource> sources_of(const std::shared_ptr<StoredVideo>& video,
                                          const std::shared_ptr<EdgeLease>& lease) {
  constexpr Seconds time_for_a_hedge{1};  // In which a site with parity may help itself.
  std::vector<ReadSource> sources;
  if (lease && lease->peer() != nullptr) sources.push_back({video, lease, Seconds(0)});
  for (const StoredVideo::Nearby& site : video->nearby) {
    sources.push_back({site.copy, nullptr, time_for_a_hedge});
  }
  sources.push_back({video});
  return sources;
}

}  // namespace millrace::transfer
