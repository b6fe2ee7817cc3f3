// One pass over all of a shard's file, which records in the store whether it is damaged.
#pragma once

#include "millrace/chunkserver/store.h"

namespace rocksdb {
class Iterator;
class SstFileReader;
}  // namespace rocksdb

namespace millrace::chunkserver {

// It opens the file for itself, so nothing that RocksDB has in memory can hide damage on the disk.
// For one thread at a time.
class ShardVerifier {
 public:
  ShardVerifier(const Store& store, ShardId shard);
  ~ShardVerifier();

  // Checks the next few chunks, and returns their sizes. Fails with `corrupt` or `not_found`.
  Result<std::vector<std::uint64_t>> step();

  [[nodiscard]] bool done() const { return done_; }

 private:
  Status open();
  Result<std::vector<std::uint64_t>> read_some();

  const Store& store_;
  std::optional<StoredShard> held_;
  std::unique_ptr<rocksdb::SstFileReader> file_;
  std::unique_ptr<rocksdb::Iterator> cursor_;
  std::uint64_t chunks_ = 0;
  bool done_ = false;
};

}  // namespace millrace::chunkserver
