#include "millrace/chunkserver/table_index.h"

namespace millrace::chunkserver {

void TableIndex::add(StoredShard shard) {
  const std::lock_guard lock(mutex_);
  if (shards_.contains(shard.id)) return;
  bytes_ += shard.bytes;
  StoredShard& entry = shards_[shard.id];
  entry = std::move(shard);
}

void TableIndex::erase(ShardId shard) {
  const std::lock_guard lock(mutex_);
  if (const auto erased = shards_.extract(shard)) bytes_ -= erased.mapped().bytes;
}

void TableIndex::set_damaged(const StoredShard& shard, bool damaged) {
  const std::lock_guard lock(mutex_);
  const auto found = shards_.find(shard.id);
  if (found == shards_.end() || found->second.file != shard.file) return;
  if (damaged && !found->second.damaged) ++damage_found_;
  found->second.damaged = damaged;
}

std::optional<StoredShard> TableIndex::find(ShardId shard) const {
  const std::lock_guard lock(mutex_);
  const auto found = shards_.find(shard);
  return found == shards_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<ShardId> TableIndex::of(UploadId upload) const {
  const std::lock_guard lock(mutex_);
  std::vector<ShardId> found;
  for (auto next = shards_.lower_bound({upload});
       next != shards_.end() && next->first.upload == upload; ++next) {
    found.push_back(next->first);
  }
  return found;
}

std::vector<StoredShard> TableIndex::after(ShardId shard, std::size_t most) const {
  const std::lock_guard lock(mutex_);
  std::vector<StoredShard> page;
  for (auto next = shards_.upper_bound(shard); next != shards_.end() && page.size() < most;
       ++next) {
    page.push_back(next->second);
  }
  return page;
}

TableIndex::Totals TableIndex::totals() const {
  const std::lock_guard lock(mutex_);
  return {shards_.size(), bytes_, damage_found_};
}

}  // namespace millrace::chunkserver
