// Which table file holds each shard of a store, and whether it is known to be damaged.
#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "millrace/common/base/ids.h"

namespace millrace::chunkserver {

struct StoredShard {
  ShardId id;
  std::string file;
  std::uint64_t bytes = 0;
  bool damaged = false;  // As far as reads and checks have shown since the store was opened.
};

// Any thread may call any of this, and none of it waits for the disk.
class TableIndex {
 public:
  struct Totals {
    std::uint64_t shards = 0;
    std::uint64_t bytes = 0;
    std::uint64_t damage_found = 0;
  };

  void add(StoredShard shard);  // Does nothing if there is one of that id.
  void erase(ShardId shard);

  // Does nothing if the shard has left that file since it was found.
  void set_damaged(const StoredShard& shard, bool damaged);

  [[nodiscard]] std::optional<StoredShard> find(ShardId shard) const;
  [[nodiscard]] std::vector<ShardId> of(UploadId upload) const;
  [[nodiscard]] std::vector<StoredShard> after(ShardId shard, std::size_t most) const;
  [[nodiscard]] Totals totals() const;

 private:
  mutable std::mutex mutex_;
  std::map<ShardId, StoredShard> shards_;
  std::uint64_t bytes_ = 0;
  std::uint64_t damage_found_ = 0;
};

}  // namespace millrace::chunkserver
