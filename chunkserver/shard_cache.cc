#include "millrace/chunkserver/shard_cache.h"

namespace millrace::chunkserver {

std::shared_ptr<const ShardFile> ShardCache::find(std::uint64_t serial) {
  const std::lock_guard lock(mutex_);
  const auto* found = shards_.find(serial);
  return found != nullptr ? *found : nullptr;
}

// The latest stays even if it is heavier than the cache, or each of its reads would open it anew.
void ShardCache::add(std::uint64_t serial, std::shared_ptr<const ShardFile> shard) {
  const std::uint64_t weight =
      std::max(shard->memory_bytes(), shard->holds_descriptor() ? descriptor_weight_ : 0);
  const std::lock_guard lock(mutex_);
  shards_.put(serial, std::move(shard), std::min(weight, shards_.capacity()));
}

void ShardCache::erase(std::uint64_t serial) {
  const std::lock_guard lock(mutex_);
  shards_.erase(serial, serial);
}

void ShardCache::clear() {
  const std::lock_guard lock(mutex_);
  shards_.clear();
}

}  // namespace millrace::chunkserver
