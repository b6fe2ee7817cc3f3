// What a chunk server keeps its shards in.
//
// The virtual functions are the storage: open_store() gives the one on a real disk. The others are
// built on them, as are ShardBuilder and ShardVerifier, and are the same for every storage.
#pragma once

#include <memory>
#include <span>

#include "millrace/chunkserver/damage.h"
#include "millrace/common/base/result.h"
#include "millrace/common/base/send_buffer.h"
#include "millrace/common/base/units.h"

namespace millrace::chunkserver {

struct StoreUsage {
  std::uint64_t shards = 0;
  std::uint64_t stored_bytes = 0;  // The sum of their `bytes`.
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

// One serial of a shard. Any thread may call it, and it waits for the disk. `corrupt` means that
// the bytes cannot be had, which may be because the shard has since been replaced or deleted. Any
// other failure says nothing against the shard.
class ShardReader {
 public:
  virtual ~ShardReader() = default;

  // As it is on the disk, with its checksum, unchecked. `not_found` for a hole or past the end.
  [[nodiscard]] virtual Result<Bytes> chunk(std::uint64_t stripe) const = 0;

  // How many stripes it has, if that is known even where describe() fails.
  [[nodiscard]] virtual std::optional<std::uint64_t> stripes() const { return std::nullopt; }

  // Checked: it is what was written, or `corrupt`.
  [[nodiscard]] virtual Result<ShardDescription> describe() const = 0;
};

// The bytes of a shard on its way in, for one thread at a time. Until it is sealed it is invisible,
// and neither destroying it nor a crash leaves anything behind. After a failure, destroy it.
class ShardDraft {
 public:
  virtual ~ShardDraft() = default;

  // If so, adding that much more, finishing it and destroying it do not wait for the disk.
  [[nodiscard]] virtual bool stays_in_memory(std::uint64_t more_bytes) const = 0;

  virtual Status append(std::string_view chunk) = 0;
  virtual void append_hole() = 0;
  virtual Status finish(std::string_view label, std::string_view manifest) = 0;
};

struct FinishedShard {
  ShardId id;
  ShardDraft* draft = nullptr;  // From this store's begin_draft().
  std::optional<Damage> holes;
};

// Any thread may call any of this. A function waits for the disk unless it says otherwise. A change
// that has succeeded survives a power cut. One that has failed or was cut off has happened or not,
// for each shard or key by itself. A full disk refuses what adds, with disk_is_full() for a shard,
// and still writes tombstones and deletes.
class Store {
 public:
  virtual ~Store() = default;

  // Identity

  // Made with the store, so a wiped disk comes back as another server. Does not wait.
  [[nodiscard]] virtual ServerId id() const = 0;

  // Zero until the store has joined one. Does not wait.
  [[nodiscard]] virtual ClusterId cluster() const = 0;
  virtual Status join(ClusterId cluster) = 0;

  // What save_term() had last stored when the store was opened, or zero. Does not wait.
  [[nodiscard]] virtual std::uint64_t term_at_start() const = 0;
  Status save_term(std::uint64_t term) { return put_meta("term", hex(term)); }

  // A few bytes that outlast a restart. A key that was never put has an empty value.
  [[nodiscard]] virtual Result<std::string> get_meta(std::string_view key) const = 0;
  virtual Status put_meta(std::string_view key, std::string_view value) = 0;

  // Reading

  // Fails with no_such_shard(), or with a code other than `not_found` and `corrupt` if it cannot
  // tell. This and the next take the damage from damage_table().
  [[nodiscard]] virtual Result<StoredShard> find(ShardId shard) const = 0;

  // In order. No upload's id is zero, so that starts from the first.
  [[nodiscard]] virtual Result<std::vector<StoredShard>> shards_after(ShardId after,
                                                                      std::size_t most) const = 0;

  // `bypass` is for checks: nothing that the store has in memory may hide damage on the disk.
  // It fails as a ShardReader does.
  enum class Caching { use, bypass };
  [[nodiscard]] virtual Result<std::shared_ptr<const ShardReader>> open_shard(
      const StoredShard& shard, Caching caching) const = 0;

  // With its checksum, which has been verified. `corrupt` marks the stripe as damaged. `overloaded`
  // means that the process has run out of something, and marks nothing.
  [[nodiscard]] Result<Bytes> read(ChunkId chunk) const;

  // The same, for a reader that verifies it too: a large chunk that is in the kernel's cache may be
  // left there, unchecked, unless its shard is known to be damaged. `size` is what the caller
  // expects. The second does not wait, and gives none unless all is in memory and nothing is wrong.
  [[nodiscard]] virtual Result<SendBuffer> read_for_send(ChunkId chunk, std::uint64_t size) const;
  [[nodiscard]] virtual std::optional<SendBuffer> read_for_send_if_cached(
      ChunkId chunk, std::uint64_t size) const = 0;

  [[nodiscard]] Result<ShardDescription> describe(ShardId shard) const;

  // Writing, which is done through a ShardBuilder

  // Does not wait.
  [[nodiscard]] virtual std::unique_ptr<ShardDraft> begin_draft(ShardId shard) = 0;

  // Makes the shards durable and visible, with one sync for all, and returns a result for each. A
  // shard replaces any earlier one of its id in one step, under a higher serial, and its damage is
  // then its holes, also after a restart. One whose upload has a tombstone gets upload_removed().
  virtual std::vector<Status> seal(std::span<const FinishedShard> shards) = 0;

  // Deleting. The shards leave usage() at once, and their space may wait for reclaim_space().

  // Writes these uploads' tombstones, and then deletes their shards.
  virtual Status remove(std::span<const UploadId> uploads) = 0;

  // Refuses later shards of these uploads, and leaves those that it has until remove().
  virtual Status write_tombstones(std::span<const UploadId> uploads) = 0;

  // Takes shards of these removed uploads again.
  virtual Status erase_tombstones(std::span<const UploadId> uploads) = 0;

  // The uploads that have tombstones, in order.
  [[nodiscard]] virtual Result<std::vector<UploadId>> removed_after(UploadId after,
                                                                    std::size_t most) const = 0;

  // Deletes these shards, which may come again.
  virtual Status drop(std::span<const ShardId> shards) = 0;

  // Does a bounded part of the work that deletions have left. Call it every second or so, and
  // again at once if it returns true.
  virtual bool reclaim_space() { return false; }

  // Health

  // Does not wait.
  [[nodiscard]] virtual StoreUsage usage() const = 0;

  // Enters the result of a check of the whole shard in damage_table(), unless the shard has another
  // serial by now. If the disk has room, the store knows it after a restart too, as unverified.
  virtual void record_verification(const StoredShard& shard,
                                   const std::optional<Damage>& damage) = 0;

  // A damaged shard that has not been checked whole since. Does not wait.
  [[nodiscard]] std::optional<ShardId> take_unverified() { return damage_.take_unverified(); }

  // Marks as wholly damaged those of the next `most` shards whose files are gone or have the wrong
  // size. Returns where to go on, which is zero at the end. It also reads the damage reports again.
  virtual ShardId check_files(ShardId after, std::size_t most) = 0;

  // A line for each recent incident in which files were set aside; and those with any recent
  // shortage. They do not wait.
  [[nodiscard]] virtual std::vector<std::string> damage_reports() const { return {}; }
  [[nodiscard]] virtual std::vector<std::string> warnings() const { return damage_reports(); }

  // A write that fails can leave the store closed, and a read can find its index damaged. The first
  // says so, and does not wait. restore() tries to put that right, and fails if nothing can be
  // read.
  [[nodiscard]] virtual bool needs_restoring() const { return false; }
  virtual Status restore() { return {}; }

 protected:
  [[nodiscard]] DamageTable& damage_table() const { return damage_; }

 private:
  template <class T, class Read>
  Result<T> read_latest(ShardId shard, StoredShard& held, const Read& read) const;

  mutable DamageTable damage_;
};

inline Error no_such_shard() { return {ErrorCode::not_found, "it does not have the shard"}; }
inline Error upload_removed() { return {ErrorCode::failed, "the upload has been removed"}; }
inline Error upload_given_up() {
  return {ErrorCode::not_found, "the upload was given up on its way; put it again"};
}
inline Error disk_is_full() {
  return {ErrorCode::failed, "its disk is full; remove a video, or add a server"};
}

// As text, for a key or a file's name: "00000000000000ab-3". Whatever follows it is ignored.
std::string name_of(ShardId shard);
ShardId shard_named(std::string_view name);

}  // namespace millrace::chunkserver
