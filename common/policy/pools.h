// Pools: groups of servers, such that each video lies within one. Few sets of servers then share a
// video, so an outage that takes several at once is unlikely to lose any.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace millrace::policy {

inline constexpr std::size_t default_pool_size = 14;
inline constexpr int max_pool_size = 10'000;

using PoolNumber = std::uint32_t;  // From 1. Zero is no pool.

struct PoolMember {
  PoolNumber pool = 0;
  std::string zone{};
  bool holds_data = false;
  bool leaving = false;  // It is given up or drained, so its place is free.

  bool operator==(const PoolMember&) const = default;
};

// The pool that each server is to be in.
//
// A server that holds data keeps its pool, unless that has more than `size` such servers. The
// others fill the free places of the lowest pools, so that each pool spans the zones evenly, and
// otherwise in their order. Applied to its own result, it changes nothing.
std::vector<PoolNumber> form_pools(std::span<const PoolMember> members, std::size_t size);

// How many servers each pool has, without those that are leaving.
using PoolSizes = std::map<PoolNumber, std::size_t>;

// Where a video belongs, given the pools of its shards: of those large enough for it, the one that
// has most of it, or else the one that `draw` picks. Zero if none is large enough; it is then
// better off anywhere than short of a shard.
PoolNumber home_pool(std::span<const PoolNumber> of_shards, const PoolSizes& sizes,
                     std::uint64_t draw);

}  // namespace millrace::policy
