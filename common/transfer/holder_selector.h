// One reader's choice of shards at one source: which to offer to the router, and which to avoid.
#pragma once

#include <optional>

#include "millrace/common/policy/pooled_read.h"
#include "millrace/common/policy/routing.h"
#include "millrace/common/transfer/read_source.h"

namespace millrace::transfer {

using policy::ShardSet;

class HolderSelector {
 public:
  HolderSelector(cluster::Cluster& cluster, const ReadSource& source,
                 const policy::RoutingPolicy& routing);

  // Routes new stripes. `request` has them, and the newcomer if any; the rest is filled in here.
  // The reply has as many shards for each stripe, which is k unless the policy asks for spares.
  // With too few holders to choose from, the reply has no shards. Work that is routed `alone` does
  // not count in the coordinator's view of the load.
  Task<proto::RouteReply> route(proto::RouteRequest request, bool alone);

  // Up to `count` more shards for a stripe that has been asked of those in `tried`. It decides
  // alone, since the stripe is late already.
  std::vector<ShardIndex> more(const proto::RouteRequest::Stripe& stripe, std::size_t count,
                               const ShardSet& tried);

  // The shard is used only when there is no other, for the rest of the viewing.
  void avoid_for_good(ShardIndex shard);
  // Its server is avoided for a while, by every reader of this process.
  void back_off(ShardIndex shard);
  // A viewing that keeps its shards also gives this one up.
  void replace(ShardIndex shard);

  ShardSet healthy_shards();
  [[nodiscard]] std::size_t width() const;  // How many shards the source has.

  [[nodiscard]] ServerId holder(ShardIndex shard) const;

 private:
  enum class Health { good, reported_down, failing, lost };

  Health health(ShardIndex shard);
  bool is_backed_off(ShardIndex shard);
  bool has_stand_ins(ShardIndex late);
  std::size_t offer(proto::RouteRequest& request, Health worst, const ShardSet& except);

  cluster::Cluster& cluster_;
  const ReadSource& source_;
  const policy::RoutingPolicy& routing_;
  ShardSet avoided_;
  std::vector<std::uint32_t> kept_;
};

}  // namespace millrace::transfer
