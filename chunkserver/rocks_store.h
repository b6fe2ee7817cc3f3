// The store on a real disk: an index in RocksDB, small shards as values beside it, and a file for
// each large shard. Nothing in memory has an entry for every shard. docs/formats.md has the bytes.
//
// A shard's bytes are made durable first, and the index's record of them is what commits it. Each
// shard says whose it is, so a lost record can be made again.
#pragma once

#include "millrace/chunkserver/disk_draft.h"
#include "millrace/chunkserver/index_change.h"
#include "millrace/chunkserver/open_store.h"
#include "millrace/chunkserver/packs.h"
#include "millrace/chunkserver/shard_cache.h"

namespace millrace::chunkserver {

class RocksStore final : public Store {
 public:
  explicit RocksStore(StoreOptions options);
  Status open();

  [[nodiscard]] ServerId id() const override { return id_; }
  [[nodiscard]] ClusterId cluster() const override { return cluster_; }
  Status join(ClusterId cluster) override;
  [[nodiscard]] std::uint64_t term_at_start() const override { return term_at_start_; }
  [[nodiscard]] Result<std::string> get_meta(std::string_view key) const override;
  Status put_meta(std::string_view key, std::string_view value) override;

  [[nodiscard]] Result<StoredShard> find(ShardId shard) const override;
  [[nodiscard]] Result<std::vector<StoredShard>> shards_after(ShardId after,
                                                              std::size_t most) const override;
  [[nodiscard]] Result<std::shared_ptr<const ShardReader>> open_shard(
      const StoredShard& shard, Caching caching) const override;
  [[nodiscard]] Result<SendBuffer> read_for_send(ChunkId chunk, std::uint64_t size) const override;
  [[nodiscard]] std::optional<SendBuffer> read_for_send_if_cached(
      ChunkId chunk, std::uint64_t size) const override;

  [[nodiscard]] std::unique_ptr<ShardDraft> begin_draft(ShardId shard) override;
  std::vector<Status> seal(std::span<const FinishedShard> shards) override;

  Status remove(std::span<const UploadId> uploads) override;
  Status write_tombstones(std::span<const UploadId> uploads) override;
  Status erase_tombstones(std::span<const UploadId> uploads) override;
  [[nodiscard]] Result<std::vector<UploadId>> removed_after(UploadId after,
                                                            std::size_t most) const override;
  Status drop(std::span<const ShardId> shards) override;
  bool reclaim_space() override;

  [[nodiscard]] StoreUsage usage() const override;
  void record_verification(const StoredShard& shard, const std::optional<Damage>& damage) override;
  ShardId check_files(ShardId after, std::size_t most) override;
  [[nodiscard]] std::vector<std::string> damage_reports() const override;
  [[nodiscard]] std::vector<std::string> warnings() const override;
  [[nodiscard]] bool needs_restoring() const override;
  Status restore() override;

 private:
  using Edit = std::function<Status(IndexChange&)>;

  [[nodiscard]] std::filesystem::path shards_folder() const { return options_.folder / "shards"; }
  [[nodiscard]] std::filesystem::path path_of(std::uint64_t serial) const;
  [[nodiscard]] OpenedShard open_file(const StoredShard& shard, Caching caching) const;
  [[nodiscard]] OpenedShard open_serial(std::uint64_t serial) const;
  [[nodiscard]] bool file_is_whole(const StoredShard& shard) const;

  // In store_changes.cc. The first takes `changing_`, and the others need it.
  Status change(disk::Purpose purpose, const Edit& edit);
  Status apply(disk::Purpose purpose, const Edit& edit);
  Status commit(disk::Purpose purpose, IndexChange& change);
  void delete_files(std::span<const StoredShard> shards);
  void set_totals(const StoreTotals& totals);
  Status stage(IndexChange& change, const FinishedShard& shard, std::uint64_t& room);

  // In store_startup.cc.
  Status load(bool index_is_trusted);
  Status clear_drafts();
  Status load_damage();
  Status load_identity();
  void back_up_identity() const;

  // In store_recovery.cc. They need `changing_`.
  Status settle();
  Status adopt(IndexChange& change, std::uint64_t serial, bool verify);
  Status choose(IndexChange& change, const StoredShard& held, const StoredShard& found);
  [[nodiscard]] Result<bool> is_sound(const StoredShard& shard) const;

  // In store_reindex.cc. They need `changing_`.
  Status reindex();
  Status release_old_tables();
  Status restore_packs();
  Status restore_pack(const std::filesystem::path& file);
  Status recount();
  Status number_orphans();
  Status adopt_files();
  Status adopt_values();
  Status adopt_all(std::span<const std::uint64_t> serials);
  Status mark_lost_values();

  // In store_reclaim.cc. They need `reclaiming_`.
  void begin_sweep();
  void compact_index_if_due();
  [[nodiscard]] std::uint64_t dead_bytes(std::uint64_t first, std::uint64_t last) const;
  [[nodiscard]] bool is_worth_emptying(const Pack& pack) const;
  Status empty_pack(const Pack& pack);
  Status move_values(const std::map<std::uint64_t, Bytes>& values);
  Status rescue_the_rest(const Pack& pack);
  Status drop_pack(const Pack& pack);

  StoreOptions options_;
  std::unique_ptr<rocksdb::Env> env_;
  std::atomic<bool> index_damaged_ = false;       // RocksDB's threads set these two,
  std::atomic<bool> manifest_has_grown_ = false;  // so they must outlive the database.
  disk::Schema schema_;
  std::unique_ptr<disk::Database> database_;
  std::unique_ptr<StoreIndex> index_;
  std::unique_ptr<Packs> packs_;
  mutable ShardCache cache_;
  DraftFolder drafts_;

  ServerId id_{};
  std::atomic<ClusterId> cluster_{};
  std::uint64_t term_at_start_ = 0;
  std::atomic<bool> loaded_ = false;  // Until then, the index may lack shards that are here.

  std::mutex reclaiming_;       // Taken before `changing_`.
  std::vector<Pack> to_visit_;  // In this sweep.
  bool sweep_counts_dead_ = false;
  std::atomic<bool> values_have_died_ = true;  // Since the sweep began.

  std::mutex changing_;
  StoreTotals totals_;
  std::atomic<std::uint64_t> shards_ = 0;  // Copies of the totals, for usage().
  std::atomic<std::uint64_t> stored_bytes_ = 0;
  bool settled_ = false;  // False after a start or a failed change, whose outcome is not known.
  std::vector<std::uint64_t> deleted_files_;  // The next change erases their records.

  mutable std::mutex reporting_;
  std::vector<std::string> damage_reports_;
};

}  // namespace millrace::chunkserver
