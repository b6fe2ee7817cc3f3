#include "millrace/common/policy/pools.h"

#include <algorithm>
#include <map>

#include "millrace/common/base/check.h"

namespace millrace::policy {
namespace {

struct Occupancy {
  std::size_t taken = 0;
  std::map<std::string_view, std::size_t> by_zone;

  void take(const PoolMember& member) {
    ++taken;
    ++by_zone[member.zone];
  }
};

void assign_pools(std::span<PoolMember> members, std::size_t size) {
  std::map<PoolNumber, Occupancy> occupancy;
  std::vector<PoolMember*> unassigned;
  for (PoolMember& member : members) {
    if (member.leaving) continue;
    if (member.holds_data && member.pool != 0 && occupancy[member.pool].taken < size) {
      occupancy[member.pool].take(member);
    } else {
      unassigned.push_back(&member);
    }
  }
  for (PoolNumber pool = 1; !unassigned.empty(); ++pool) {
    Occupancy& here = occupancy[pool];
    while (here.taken < size && !unassigned.empty()) {
      const auto best = std::ranges::min_element(
          unassigned, {}, [&](const PoolMember* member) { return here.by_zone[member->zone]; });
      here.take(**best);
      (*best)->pool = pool;
      unassigned.erase(best);
    }
  }
}

}  // namespace

std::vector<PoolNumber> form_pools(std::span<const PoolMember> members, std::size_t size) {
  check(size > 0, "a pool has room for a server");
  std::vector<PoolMember> assigned(members.begin(), members.end());
  assign_pools(assigned, size);
  assign_pools(assigned,
               size);  // Every holder has its pool now, and the empty servers go around them.
  std::vector<PoolNumber> pools(assigned.size());
  std::ranges::transform(assigned, pools.begin(), &PoolMember::pool);
  return pools;
}

PoolNumber home_pool(std::span<const PoolNumber> of_shards, const PoolSizes& sizes,
                     std::uint64_t draw) {
  const auto fits = [&](PoolNumber pool) {
    return pool != 0 && sizes.contains(pool) && sizes.at(pool) >= of_shards.size();
  };
  // A tie goes to the first shard's, so that videos that were placed without pools spread evenly.
  const auto most = std::ranges::max_element(of_shards, {}, [&](PoolNumber pool) {
    return fits(pool) ? std::ranges::count(of_shards, pool) : 0;
  });
  if (most != of_shards.end() && fits(*most)) return *most;
  std::vector<PoolNumber> others;
  for (const auto& [pool, size] : sizes) {
    if (fits(pool)) others.push_back(pool);
  }
  return others.empty() ? 0 : others[draw % others.size()];
}

}  // namespace millrace::policy
