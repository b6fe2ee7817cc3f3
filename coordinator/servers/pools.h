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

  // A server that has been down for `repair_after` gives up its seat.
  void start(net::Loop& loop, std::size_t size, Seconds repair_after);

  // Seats the servers that have come, and frees the seats of those that have gone.
  Task<> regroup();

  [[nodiscard]] policy::PoolNumber of(ServerId server) const;

  // Where the copy's shards belong. Zero if they may be anywhere.
  [[nodiscard]] policy::PoolNumber home(const proto::Copy& copy) const;

  [[nodiscard]] bool allow(ServerId server, const proto::Copy& copy) const;

  // Why no pool can take a new video of this code.
  [[nodiscard]] Error no_pool_for(Code code) const;

 private:
  [[nodiscard]] std::vector<ServerId> origins() const;
  [[nodiscard]] policy::PoolMember member(ServerId server) const;
  Task<> keep_regrouping();

  const Catalog& catalog_;
  Membership& membership_;
  std::optional<std::size_t> size_;
  Seconds repair_after_{};
  // These two are as of the last regrouping, so a pool does not look too small while a spare is
  // about to take a seat.
  std::vector<policy::PoolMember> members_;
  policy::PoolSizes sizes_;
  net::AsyncMutex mutex_;
};

}  // namespace millrace::coordinator
