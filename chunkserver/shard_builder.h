// A shard on its way into the store.
#pragma once

#include "millrace/chunkserver/extents.h"
#include "millrace/chunkserver/store.h"

namespace rocksdb {
class SstFileWriter;
}

namespace millrace::chunkserver {

// For one thread at a time. Until it is sealed it is invisible, and destroying it leaves nothing
// behind.
class ShardBuilder {
 public:
  ShardBuilder(Store& store, ShardId shard);
  ~ShardBuilder();

  // The next stripe's chunk, with its checksum, which must hold.
  Status append(std::string_view chunk);

  // Leaves the next stripe without a chunk. The shard is then listed as damaged in that stripe.
  void append_hole();

  // When this succeeds the shard is on the disk, and has replaced any earlier one of its id.
  Status seal(std::string_view label, std::string_view manifest);

  [[nodiscard]] std::uint64_t chunks() const { return chunks_; }  // Holes included.
  [[nodiscard]] const std::optional<Damage>& holes() const { return holes_; }

 private:
  Status put(std::uint64_t slot, std::string_view value);

  Store& store_;
  ShardId shard_;
  std::filesystem::path path_;
  std::unique_ptr<rocksdb::SstFileWriter> writer_;
  ExtentPages extents_;
  std::optional<Damage> holes_;
  std::uint64_t chunks_ = 0;
  std::uint64_t bytes_ = 0;
  std::uint64_t bytes_with_room_ = 0;
};

}  // namespace millrace::chunkserver
