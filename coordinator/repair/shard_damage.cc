#include "millrace/coordinator/repair/shard_damage.h"

#include <set>

namespace millrace::coordinator {

void set_damage(proto::Shard& shard, const Stripes& stripes) {
  constexpr std::size_t most_stripes = 1024;
  const std::set<std::uint64_t> in_order(stripes.begin(), stripes.end());
  shard.set_damaged(true);
  shard.clear_damaged_stripes();
  if (in_order.size() > most_stripes) return;
  shard.mutable_damaged_stripes()->Add(in_order.begin(), in_order.end());
}

void add_damage(proto::Shard& shard, const Stripes& stripes) {
  if (records::is_wholly_damaged(shard)) return;
  Stripes all = stripes;
  if (shard.damaged() && !stripes.empty()) all.MergeFrom(shard.damaged_stripes());
  set_damage(shard, all);
}

void clear_damage(proto::Shard& shard) {
  shard.set_damaged(false);
  shard.clear_damaged_stripes();
}

bool covers(const Stripes& holes, const proto::Shard& shard) {
  return !holes.empty() && std::ranges::all_of(holes, [&](std::uint64_t stripe) {
    return records::is_damaged_in(shard, stripe);
  });
}

}  // namespace millrace::coordinator
