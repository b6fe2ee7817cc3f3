// One viewing's choice of shards: whom to offer to the router, and whom to stay away from.
#pragma once

#include <optional>

#include "millrace/common/policy/pooled_read.h"
#include "millrace/common/policy/routing.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace::transfer {

using policy::ShardSet;

class HolderSelector {
 public:
  HolderSelector(cluster::Cluster& cluster, const StoredVideo& video,
                 const policy::RoutingPolicy& routing);

  // Routes new stripes. `request` has them, and the newcomer if any; the rest is filled in here.
  // With too few holders to choose from, the reply has no shards. Work that is routed `alone` does
  // not count in the coordinator's view of the load.
  Task<proto::RouteReply> route(proto::RouteRequest request, bool alone);

  // Up to `count` more shards for a stripe that has been asked of those in `tried`. It decides
  // alone, since the stripe is late already.
  std::vector<std::size_t> more(const proto::RouteRequest::Stripe& stripe, std::size_t count,
                                const ShardSet& tried);

  // The shard is used only when there is no other: for the rest of the viewing, or for a while that
  // doubles each time, until it has earned trust again.
  void avoid_for_good(std::size_t shard);
  void back_off(std::size_t shard);
  void trust(std::size_t shard) { avoided_[shard].next_while = first_while; }

  ShardSet healthy_shards();

  [[nodiscard]] ServerId holder(std::size_t shard) const;

 private:
  static constexpr Seconds first_while{0.25};
  static constexpr Seconds longest_while{16};

  struct Avoided {
    Seconds until = -forever;
    Seconds next_while = first_while;
  };
  enum class Health { good, reported_down, failing, lost };

  Health health(std::size_t shard);
  std::size_t offer(proto::RouteRequest& request, Health worst, const ShardSet& except);

  cluster::Cluster& cluster_;
  const StoredVideo& video_;
  const policy::RoutingPolicy& routing_;
  std::vector<Avoided> avoided_;
  std::vector<std::uint32_t> kept_;
};

}  // namespace millrace::transfer
