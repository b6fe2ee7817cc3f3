// Reading the store, and reporting on it.
#include "millrace/chunkserver/rocks_store.h"

#include "millrace/chunkserver/shortage.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/disk/set_aside.h"

namespace millrace::chunkserver {

Result<std::string> RocksStore::get_meta(std::string_view key) const { return index_->get(key); }

Result<StoredShard> RocksStore::find(ShardId shard) const {
  auto found = index_->find(shard);
  if (!loaded_) return being_rebuilt();
  return found ? damage_table().annotate(*found) : found;
}

Result<std::vector<StoredShard>> RocksStore::shards_after(ShardId after, std::size_t most) const {
  auto page = index_->shards_after(after, most);
  if (!loaded_) return being_rebuilt();
  if (!page) return page;
  for (StoredShard& shard : *page) shard = damage_table().annotate(shard);
  return page;
}

Result<std::vector<UploadId>> RocksStore::removed_after(UploadId after, std::size_t most) const {
  const auto records = index_->page({tombstone_prefix, hex(after) + '\0'}, most);
  if (!records) return records.error();
  std::vector<UploadId> uploads;
  for (const auto& record : *records) uploads.push_back(from_hex<UploadId>(record.first));
  return uploads;
}

Result<std::shared_ptr<const ShardReader>> RocksStore::open_shard(const StoredShard& shard,
                                                                  Caching caching) const {
  auto opened = open_file(shard, caching);
  if (!opened) return opened.error();
  return {std::move(*opened)};
}

OpenedShard RocksStore::open_file(const StoredShard& shard, Caching caching) const {
  if (caching == Caching::use) {
    if (auto cached = cache_.find(shard.serial)) return {std::move(cached)};
  }
  auto opened = open_serial(shard.serial);
  if (opened && (*opened)->id() == shard.id) {
    if (caching == Caching::use) cache_.add(shard.serial, *opened);
    if (caching == Caching::use && (*opened)->holds_descriptor()) {
      // If it was deleted meanwhile, the cache would keep its file open, and its space taken.
      const auto held = index_->find(shard.id);
      if (!held || held->serial != shard.serial) cache_.erase(shard.serial);
    }
    return opened;
  }
  if (opened) return Error{ErrorCode::corrupt, "its file holds another shard"};
  if (opened.error().code != ErrorCode::not_found) return opened.error();
  return Error{ErrorCode::corrupt, "its bytes are missing"};
}

OpenedShard RocksStore::open_serial(std::uint64_t serial) const {
  if (!is_packed(serial)) return open_shard_file(path_of(serial), *env_);
  const auto value = packs_->get(serial, Packs::Salvage::yes);
  return value ? open_shard_value(*value) : value.error();
}

std::filesystem::path RocksStore::path_of(std::uint64_t serial) const {
  return shards_folder() / file_name_of(serial);
}

Result<SendBuffer> RocksStore::read_for_send(ChunkId chunk, std::uint64_t size) const {
  // Only an open shard can say where in the kernel's cache a chunk is. Failures show again below.
  if (size >= smallest_sendfile_chunk) {
    if (const auto held = find(chunk.shard); held && !held->damage) {
      const auto shard = open_file(*held, Caching::use);
      auto cached = shard ? (*shard)->chunk_if_cached(chunk.stripe) : std::nullopt;
      if (cached) return std::move(*cached);
    }
  }
  return Store::read_for_send(chunk, size);
}

std::optional<SendBuffer> RocksStore::read_for_send_if_cached(ChunkId chunk,
                                                              std::uint64_t /*size*/) const {
  if (!loaded_ || !database_->is_open()) return std::nullopt;
  const auto held = index_->find(chunk.shard, StoreIndex::Wait::no);
  if (!held || damage_table().annotate(*held).damage) return std::nullopt;
  const auto shard = cache_.find(held->serial);
  return shard ? shard->chunk_if_cached(chunk.stripe) : std::nullopt;
}

bool RocksStore::file_is_whole(const StoredShard& shard) const {
  std::error_code problem;
  return std::filesystem::file_size(path_of(shard.serial), problem) == shard.bytes ||
         problem == std::errc::not_enough_memory;
}

// The files of packed shards are checked by reclaim_space().
ShardId RocksStore::check_files(ShardId after, std::size_t most) {
  if (auto reports = disk::damage_reports(options_.folder)) {
    const std::lock_guard lock(reporting_);
    damage_reports_ = std::move(*reports);
  }
  const auto shards = shards_after(after, most);
  if (!shards) return after;
  for (const StoredShard& shard : *shards) {
    if (is_packed(shard.serial) || file_is_whole(shard)) continue;
    const std::lock_guard lock(changing_);  // Or a file that is being deleted would count as lost.
    const auto held = find(shard.id);
    if (!held || held->serial != shard.serial) continue;
    if (!damage_table().set(shard, Damage::whole_shard(), DamageTable::Verified::yes)) continue;
    log::error("upload {}, shard {}: its file {} is missing or has the wrong size",
               hex(shard.id.upload), shard.id.index.number(),
               quote(path_of(shard.serial).native()));
  }
  return shards->size() < most ? ShardId() : shards->back().id;
}

std::vector<std::string> RocksStore::damage_reports() const {
  const std::lock_guard lock(reporting_);
  return damage_reports_;
}

std::vector<std::string> RocksStore::warnings() const {
  std::vector<std::string> lines = damage_reports();
  if (auto line = shortage::warning()) lines.push_back(std::move(*line));
  return lines;
}

StoreUsage RocksStore::usage() const {
  const auto less = [](std::uint64_t a, std::uint64_t b) { return a - std::min(a, b); };
  std::error_code unknown;
  const std::uint64_t on_disk = std::filesystem::space(options_.folder, unknown).available;
  const DamageTable::Totals damage = damage_table().totals();
  return {.shards = shards_,
          .stored_bytes = stored_bytes_,
          .draft_bytes = drafts_.bytes,
          .free_bytes = std::min(unknown ? 0 : less(on_disk, options_.reserve),
                                 less(options_.capacity, stored_bytes_ + drafts_.bytes)),
          .damaged_shards = damage.damaged_shards,
          .damage_found = damage.changes};
}

}  // namespace millrace::chunkserver
