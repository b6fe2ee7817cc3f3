// A chunk server's disk: shards in RocksDB.
//
// A shard is written once and never changed, so each is built as one table file and handed to
// RocksDB whole. That writes every byte once, makes the shard appear in one atomic step, and lets
// a delete free its space at once, with no compaction. docs/formats.md has the stored bytes.
#pragma once

#include <atomic>
#include <filesystem>
#include <limits>
#include <memory>
#include <mutex>
#include <span>

#include "millrace/chunkserver/table_index.h"
#include "millrace/common/base/ids.h"
#include "millrace/common/base/result.h"
#include "millrace/common/base/send_buffer.h"
#include "millrace/common/base/units.h"

namespace rocksdb {
class Env;
struct ReadOptions;
}  // namespace rocksdb

namespace millrace::disk {
class Database;
}

namespace millrace::chunkserver {

struct StoreOptions {
  std::filesystem::path folder;
  std::uint64_t capacity = std::numeric_limits<std::uint64_t>::max();
  std::uint64_t reserve = 64 * mib;  // Of the disk stays free, so that a delete can always log.
  rocksdb::Env* env = nullptr;       // The operating system, unless a test stands in for it.
};

struct StoreUsage {
  std::uint64_t shards = 0;
  std::uint64_t stored_bytes = 0;
  std::uint64_t draft_bytes = 0;
  std::uint64_t free_bytes = 0;
  std::uint64_t damaged_shards = 0;  // Found since the store was opened.
  std::uint64_t damage_found = 0;    // Rises whenever a shard's set of damaged stripes changes.
};

// What a shard says of itself.
struct ShardDescription {
  std::string label;
  std::string manifest;
};

// Any thread may call any of this. All of it but id(), cluster(), usage(), shards_after(),
// find(), take_unverified(), damage_reports(), warnings(), needs_restoring() and
// read_for_send_if_cached() waits for the disk. Shards come in through a ShardBuilder.
class Store {
 public:
  // A store whose own files are damaged is rebuilt from the shards, and says so in warnings().
  static Result<std::unique_ptr<Store>> open(const StoreOptions& options);
  ~Store();

  // Made with the store, so a wiped disk comes back as another server.
  [[nodiscard]] ServerId id() const { return id_; }

  // Zero until the store has joined one.
  [[nodiscard]] ClusterId cluster() const { return cluster_; }
  Status join(ClusterId cluster);

  // The highest term of a leader that it had obeyed when it was opened.
  [[nodiscard]] std::uint64_t term_at_start() const { return term_at_start_; }
  Status save_term(std::uint64_t term) { return put_meta("term", hex(term)); }

  // With its checksum, which has been verified. `size` is what the caller expects; it decides only
  // whether the chunk's neighbours are worth keeping in memory. `corrupt` marks the stripe as
  // damaged. `overloaded` means that the process has run out of something, and marks nothing.
  Result<Bytes> read(ChunkId chunk, std::uint64_t size) const;

  // The same, for a reader that verifies it too: a large chunk that is in the kernel's cache is
  // left there, unchecked. The second gives none unless it needs no disk and finds nothing wrong.
  Result<SendBuffer> read_for_send(ChunkId chunk, std::uint64_t size) const;
  std::optional<SendBuffer> read_for_send_if_cached(ChunkId chunk, std::uint64_t size) const;

  Result<ShardDescription> describe(ShardId shard) const;

  // Frees the space of these uploads' shards, and refuses any that is sealed later.
  Status remove(std::span<const UploadId> uploads);

  // Refuses later shards of these uploads, and leaves those that it has until remove().
  Status write_tombstones(std::span<const UploadId> uploads);

  // Takes shards of these removed uploads again.
  Status erase_tombstones(std::span<const UploadId> uploads);

  // Frees the space of these shards, which may come again.
  Status drop(std::span<const ShardId> shards);

  [[nodiscard]] std::optional<StoredShard> find(ShardId shard) const { return tables_.find(shard); }
  [[nodiscard]] std::optional<ShardId> take_unverified() { return tables_.take_unverified(); }

  // In order. No upload's id is zero, so that starts from the first.
  [[nodiscard]] std::vector<StoredShard> shards_after(ShardId after, std::size_t most) const;
  Result<std::vector<UploadId>> removed_after(UploadId after, std::size_t most) const;

  [[nodiscard]] StoreUsage usage() const;

  // Marks as damaged those of the next `most` shards whose files are gone or have the wrong size.
  // Returns where to go on. It also reads the damage reports again.
  ShardId check_files(ShardId after, std::size_t most);

  // A line for each recent incident in the folder `set-aside`; and those with any recent shortage.
  [[nodiscard]] std::vector<std::string> damage_reports() const;
  [[nodiscard]] std::vector<std::string> warnings() const;

  // A write that fails can leave the database closed, or a shard between its old table and its new,
  // and a read can find the metadata damaged. restore() tries to put all that right, and fails if
  // nothing can be read.
  [[nodiscard]] bool needs_restoring() const;
  Status restore();

  // A few bytes that outlast a restart. A key that was never put has an empty value.
  Result<std::string> get_meta(std::string_view key) const;
  Status put_meta(std::string_view key, std::string_view value);

 private:
  friend class ShardBuilder;
  friend class ShardVerifier;

  explicit Store(StoreOptions options);
  Result<Bytes> get(ShardId shard, std::uint64_t slot, const rocksdb::ReadOptions& how) const;
  Result<Bytes> get_chunk(ChunkId chunk, const rocksdb::ReadOptions& how) const;
  std::optional<SendBuffer> find_cached(ChunkId chunk, const rocksdb::ReadOptions& how) const;
  [[nodiscard]] std::filesystem::path path_of(const StoredShard& shard) const;
  [[nodiscard]] bool file_is_whole(const StoredShard& shard) const;
  [[nodiscard]] Error metadata_error(Error error) const;
  Status erase_meta(const std::vector<std::string>& keys);
  Status save_damage(ShardId shard, const std::optional<Damage>& damage);
  void record_verification(const StoredShard& shard, const std::optional<Damage>& damage);
  Status adopt(ShardId shard, const std::filesystem::path& table,
               const std::optional<Damage>& holes);
  Status ingest(const std::vector<std::string>& tables);
  Status delete_table(ShardId shard);
  Status delete_shards(std::span<const ShardId> shards);
  Status sync_deletions();
  void list_tables();

  // These are in store_startup.cc.
  Status load();
  Status clear_drafts();
  void ingest_waiting_tables();
  Status finish_replacements();
  Status adopt_orphans();
  Status ingest_or_set_aside(const std::vector<std::string>& tables);
  Status load_identity();
  void back_up_identity() const;

  StoreOptions options_;
  std::unique_ptr<rocksdb::Env> env_;
  std::unique_ptr<disk::Database> database_;
  ServerId id_{};
  std::atomic<ClusterId> cluster_{};
  std::uint64_t term_at_start_ = 0;

  std::mutex changing_;  // Orders seals and removals.
  mutable TableIndex tables_;
  std::atomic<bool> tables_wait_ = false;  // Replacements or orphans.
  mutable std::atomic<bool> metadata_damaged_ = false;
  std::atomic<std::uint64_t> draft_bytes_ = 0;

  mutable std::mutex reporting_;
  std::vector<std::string> damage_reports_;
};

}  // namespace millrace::chunkserver
