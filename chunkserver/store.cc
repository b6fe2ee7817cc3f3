#include "millrace/chunkserver/store.h"

#include <rocksdb/write_batch.h>

#include "millrace/chunkserver/extents.h"
#include "millrace/chunkserver/store_format.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/text.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/disk/database.h"

namespace millrace::chunkserver {
namespace {

using disk::Purpose;

constexpr disk::Format store_format{"chunk store", 1};
constexpr std::size_t notes_family = 1;  // Apart from the shards, so that it never overlaps one.
constexpr std::string_view removal_prefix = "removed/";
constexpr std::string_view replacement_suffix = ".replacement";

std::string removal_note(UploadId upload) { return std::string(removal_prefix) + hex(upload); }

}  // namespace

Store::Store(StoreOptions options) : options_(std::move(options)) {
  if (options_.env == nullptr) options_.env = rocksdb::Env::Default();
}

Store::~Store() = default;

Result<std::unique_ptr<Store>> Store::open(const StoreOptions& options) {
  const rocksdb::Options shards = shard_table_options(options.env);
  auto database = disk::Database::open(
      options.folder, store_format, shards,
      {{rocksdb::kDefaultColumnFamilyName, shards}, {"notes", disk::modest_options(options.env)}});
  if (!database) return database.error();

  std::unique_ptr<Store> store(new Store(options));
  store->database_ = std::move(*database);
  store->list_tables();
  Status status = store->clear_drafts();
  if (status) status = store->load_identity();
  if (status) return store;
  return status.error().within("cannot open the chunk store in " + quote(options.folder.native()));
}

Status Store::clear_drafts() {
  const std::filesystem::path builders = options_.folder / "drafts";
  if (Status made = make_folder(builders); !made) return made;
  std::vector<std::string> names;
  if (Status read = disk::as_status(options_.env->GetChildren(builders, &names)); !read)
    return read;
  for (const std::string& name : names) {
    if (!name.ends_with(replacement_suffix)) {
      options_.env->DeleteFile(builders / name).PermitUncheckedError();
    }
  }
  finish_replacements();
  return database_->sync_folder(options_.folder);
}

void Store::finish_replacements() {
  const std::lock_guard lock(changing_);
  const std::filesystem::path builders = options_.folder / "drafts";
  std::vector<std::string> names;
  replacement_waits_ = !options_.env->GetChildren(builders, &names).ok();
  for (const std::string& name : names) {
    if (!name.ends_with(replacement_suffix)) continue;
    const ShardId shard = shard_named(name);
    const auto removed = get_meta(removal_note(shard.upload));
    if (!removed || (removed->empty() && !tables_.find(shard) && !ingest(builders / name))) {
      replacement_waits_ = true;
    } else {
      options_.env->DeleteFile(builders / name).PermitUncheckedError();  // It may be gone already.
    }
  }
}

bool Store::needs_restoring() const { return !database_->is_open() || replacement_waits_; }

Status Store::restore() {
  if (Status opened = database_->reopen_if_closed(); !opened) return opened;
  finish_replacements();
  return {};
}

Status Store::load_identity() {
  const auto id = get_meta("id");
  const auto cluster = get_meta("cluster");
  const auto term = get_meta("term");
  if (!id) return id.error();
  if (!term) return term.error();
  term_at_start_ = from_hex<std::uint64_t>(*term);
  if (!cluster) return cluster.error();
  cluster_ = from_hex<ClusterId>(*cluster);
  id_ = id->empty() ? fresh_id<ServerId>() : from_hex<ServerId>(*id);
  return id->empty() ? put_meta("id", hex(id_)) : Status();
}

Status Store::join(ClusterId cluster) {
  Status written = put_meta("cluster", hex(cluster));
  if (written) cluster_ = cluster;
  return written;
}

Result<std::string> Store::get_meta(std::string_view key) const {
  const auto db = database_->use();
  if (!db) return db.error();
  std::string value;
  const rocksdb::Status found = (*db)->Get({}, db->family(notes_family), key, &value);
  if (found.ok() || found.IsNotFound()) return value;
  return disk::as_status(found).error();
}

Status Store::put_meta(std::string_view key, std::string_view value) {
  return database_->write(Purpose::adding, [&](const auto& db, auto& batch) {
    return batch.Put(db.family(notes_family), key, value);
  });
}

Result<Bytes> Store::read(ChunkId chunk, std::uint64_t size) const {
  rocksdb::ReadOptions how;
  how.fill_cache = size < block_bytes;
  auto bytes = get_chunk(chunk, how);
  if (!bytes && bytes.error().code == ErrorCode::corrupt) {
    if (const auto held = tables_.find(chunk.shard)) tables_.set_damaged(*held, true);
  }
  return bytes;
}

Result<SendBuffer> Store::read_for_send(ChunkId chunk, std::uint64_t size) const {
  if (const auto cached = size < block_bytes ? std::nullopt : find_cached(chunk, {}))
    return *cached;
  const auto bytes = read(chunk, size);
  if (!bytes) return bytes.error();
  return SendBuffer(*bytes);
}

std::optional<SendBuffer> Store::read_for_send_if_cached(ChunkId chunk, std::uint64_t size) const {
  if (!database_->is_open()) return std::nullopt;
  rocksdb::ReadOptions how;
  how.read_tier = rocksdb::kBlockCacheTier;
  if (size >= block_bytes) return find_cached(chunk, how);
  const auto bytes = get_chunk(chunk, how);
  return bytes ? std::optional<SendBuffer>(*bytes) : std::nullopt;
}

// Damage to the extents only costs the short cut, and is for a scrub to find.
std::optional<SendBuffer> Store::find_cached(ChunkId chunk, const rocksdb::ReadOptions& how) const {
  const auto held = tables_.find(chunk.shard);
  if (!held || held->damaged) return std::nullopt;
  const auto page = get(chunk.shard, extent_slot_of(chunk.stripe), how);
  const auto extent = page ? extent_in(page->view(), chunk.stripe) : std::nullopt;
  if (!extent) return std::nullopt;
  auto file = File::open(path_of(*held));
  return file ? SendBuffer::if_cached(std::move(*file), extent->offset, extent->size)
              : std::nullopt;
}

std::filesystem::path Store::path_of(const StoredShard& shard) const {
  return (options_.folder / "db").native() + shard.file;
}

Result<ShardDescription> Store::describe(ShardId shard) const {
  const auto label = get(shard, label_slot, {});
  const auto manifest = label ? get(shard, manifest_slot, {}) : label;
  if (!manifest) return manifest.error();
  return ShardDescription{std::string(label->view()), std::string(manifest->view())};
}

Result<Bytes> Store::get_chunk(ChunkId chunk, const rocksdb::ReadOptions& how) const {
  auto bytes = get(chunk.shard, chunk.stripe, how);
  if (!bytes || codec::checksum_holds(chunk, bytes->view())) return bytes;
  return Error{ErrorCode::corrupt, "the chunk is damaged on its disk"};
}

Result<Bytes> Store::get(ShardId shard, std::uint64_t slot, const rocksdb::ReadOptions& how) const {
  const auto db = database_->use();
  if (!db) return db.error();
  const auto value = std::make_shared<rocksdb::PinnableSlice>();
  const rocksdb::Status found = (*db)->Get(how, db->family(0), key_of(shard, slot), value.get());
  if (found.IsNotFound()) return Error{ErrorCode::not_found, "it does not have the chunk"};
  if (!found.ok()) return Error{ErrorCode::corrupt, "the chunk is unreadable: " + found.ToString()};
  return Bytes(value, value->ToStringView());
}

Status Store::adopt(ShardId shard, std::filesystem::path table) {
  const std::lock_guard lock(changing_);
  const auto removed = get_meta(removal_note(shard.upload));
  if (!removed) return removed.error();
  if (!removed->empty()) return Error{ErrorCode::failed, "the upload has been removed"};
  if (tables_.find(shard)) {
    // The old table has to go first, and even a damaged one may have chunks that no other shard
    // can make up for. So the new one gets a name by which a restart finds it.
    const auto lasting = table.parent_path() / (name_of(shard) + std::string(replacement_suffix));
    Status status = disk::as_status(options_.env->RenameFile(table, lasting));
    table = lasting;
    if (status) status = database_->sync_folder(table.parent_path());
    if (status) status = delete_table(shard);
    if (status) status = ingest(table);
    if (!status) replacement_waits_ = true;
    return status;
  }
  return ingest(table);
}

Status Store::ingest(const std::filesystem::path& table) {
  rocksdb::IngestExternalFileOptions how;
  how.move_files = true;
  how.ingest_behind = true;
  how.write_global_seqno = false;
  Status ingested = database_->change(
      Purpose::adding, [&](const auto& db) { return db->IngestExternalFile({table}, how); });
  list_tables();
  return ingested;
}

Status Store::remove(std::span<const UploadId> uploads) {
  const std::lock_guard lock(changing_);
  Status status = database_->write(Purpose::deleting, [&](const auto& db, auto& batch) {
    for (const UploadId id : uploads) batch.Put(db.family(notes_family), removal_note(id), "yes");
    return rocksdb::Status::OK();
  });
  for (const UploadId upload : uploads) {
    for (const ShardId shard : tables_.of(upload)) {
      if (status) status = delete_table(shard);
    }
  }
  return status;
}

Status Store::drop(std::span<const ShardId> shards) {
  const std::lock_guard lock(changing_);
  for (const ShardId shard : shards) {
    if (Status deleted = delete_table(shard); !deleted) return deleted;
  }
  return {};
}

// Deleting the keys instead would free nothing until a compaction, which has to read the table,
// and so would fail on the damaged ones that most need deleting.
Status Store::delete_table(ShardId shard) {
  const auto held = tables_.find(shard);
  if (!held) return {};
  Status deleted = database_->change(Purpose::deleting, [&](const auto& db) {
    const rocksdb::Status status = db->DeleteFile(held->file);
    const bool gone_already = status.ToString().ends_with("File not found");
    return gone_already ? rocksdb::Status::OK() : status;
  });
  if (deleted) tables_.erase(shard);
  return deleted;
}

void Store::list_tables() {
  std::vector<rocksdb::LiveFileMetaData> files;
  if (const auto db = database_->use()) (*db)->GetLiveFilesMetaData(&files);
  for (auto& file : files) {
    if (file.column_family_name != rocksdb::kDefaultColumnFamilyName) continue;
    tables_.add({chunk_in(file.smallestkey).shard, std::move(file.name), file.size});
  }
}

std::vector<StoredShard> Store::shards_after(ShardId after, std::size_t most) const {
  return tables_.after(after, most);
}

Result<std::vector<UploadId>> Store::removed_after(UploadId after, std::size_t most) const {
  const auto db = database_->use();
  if (!db) return db.error();
  const std::unique_ptr<rocksdb::Iterator> cursor((*db)->NewIterator({}, db->family(notes_family)));
  std::vector<UploadId> page;
  for (cursor->Seek(removal_note(after) + '\0');
       cursor->Valid() && cursor->key().starts_with(removal_prefix) && page.size() < most;
       cursor->Next()) {
    page.push_back(from_hex<UploadId>(cursor->key().ToStringView().substr(removal_prefix.size())));
  }
  if (const Status read = disk::as_status(cursor->status()); !read) return read.error();
  return page;
}

StoreUsage Store::usage() const {
  const auto less = [](std::uint64_t a, std::uint64_t b) { return a - std::min(a, b); };
  std::error_code unknown;
  const std::uint64_t on_disk = std::filesystem::space(options_.folder, unknown).available;
  const TableIndex::Totals held = tables_.totals();
  return {.shards = held.shards,
          .stored_bytes = held.bytes,
          .draft_bytes = draft_bytes_,
          .free_bytes = std::min(unknown ? 0 : less(on_disk, options_.reserve),
                                 less(options_.capacity, held.bytes + draft_bytes_)),
          .damage_found = held.damage_found};
}

}  // namespace millrace::chunkserver
