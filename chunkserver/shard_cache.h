// The shards that were read lately, opened: a small one whole, and of a large one its chunks'
// places.
#pragma once

#include <algorithm>
#include <mutex>

#include "millrace/chunkserver/shard_file.h"
#include "millrace/common/base/lru.h"

namespace millrace::chunkserver {

// By serial. Any thread may call any of this, and none of it waits for the disk.
class ShardCache {
 public:
  ShardCache(std::uint64_t bytes, std::uint64_t descriptors)
      : descriptor_weight_(bytes / descriptors + 1), shards_(std::max<std::uint64_t>(bytes, 1)) {}

  [[nodiscard]] std::shared_ptr<const ShardFile> find(std::uint64_t serial);  // Or null.
  void add(std::uint64_t serial, std::shared_ptr<const ShardFile> shard);
  void erase(std::uint64_t serial);
  void clear();

 private:
  std::uint64_t descriptor_weight_;
  std::mutex mutex_;
  // Its capacity is never zero, since add() would then give every shard no weight.
  Lru<std::uint64_t, std::shared_ptr<const ShardFile>> shards_;
};

}  // namespace millrace::chunkserver
