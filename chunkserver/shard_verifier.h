// One pass over all of a shard's file, which records in the store which stripes are damaged.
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
  ShardVerifier(Store& store, ShardId shard);
  ~ShardVerifier();

  // Checks the next few chunks, and returns their sizes. The last step fails with `corrupt` if the
  // shard has any damage. `not_found` and `overloaded` say nothing about that.
  Result<std::vector<std::uint64_t>> step();

  [[nodiscard]] bool done() const { return done_; }

 private:
  Status open();
  Status read_some(std::vector<std::uint64_t>& sizes);
  void seek(std::uint64_t slot);

  Store& store_;
  std::optional<StoredShard> held_;
  std::unique_ptr<rocksdb::SstFileReader> file_;
  std::unique_ptr<rocksdb::Iterator> cursor_;
  std::uint64_t stripes_ = 0;
  std::uint64_t next_ = 0;
  std::optional<Damage> damage_;
  bool done_ = false;
};

}  // namespace millrace::chunkserver
