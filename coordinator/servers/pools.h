// Which pool each server is in, under `pools` placement. That is kept in its record in the catalog.
#pragma once

#include "millrace/common/base/code.h"
#include "millrace/common/policy/pools.h"
#include "millrace/coordinator/servers/membership.h"

namespace millrace::coordinator {

// Until it is started there are no pools: every server and every video is in pool zero.
class Pools {
 public:
  Pools(const Catalog& catalog, Membership& membership)
      : catalog_(catalog), membership_(membership) {}

  // A server that has been down for `repair_after` loses its place in its pool.
  void start(net::Loop& loop, std::size_t size, Seconds repair_after);

  // Assigns new servers to pools, and replaces servers that have left. It writes to the catalog. A
  // background task calls it whenever a server comes up, and twice a second.
  Task<> regroup();

  // Waits a short while for that task to take in the latest changes. It changes nothing itself.
  Task<> settled();

  [[nodiscard]] policy::PoolNumber of(ServerId server) const;

  // Where the copy's shards belong. Zero if they may be anywhere.
  [[nodiscard]] policy::PoolNumber home(const proto::Copy& copy) const;

  [[nodiscard]] bool allow(ServerId server, const proto::Copy& copy) const;

  // Why no pool can take a new video of this code.
  [[nodiscard]] Error no_pool_for(Code code) const;

 private:
  [[nodiscard]] std::vector<ServerId> origins() const;
  [[nodiscard]] std::vector<policy::PoolMember> as_members(std::span<const ServerId> servers) const;
  Task<> keep_regrouping();

  const Catalog& catalog_;
  Membership& membership_;
  std::optional<std::size_t> size_;
  Seconds repair_after_{};
  // These two are as of the last regrouping, so a pool does not look too small while a spare is
  // about to join it.
  std::vector<policy::PoolMember> members_;
  policy::PoolSizes sizes_;
  net::AsyncMutex mutex_;
  net::AsyncCondition server_came_up_;
  net::AsyncCondition regrouped_;
};

}  // namespace millrace::coordinator
