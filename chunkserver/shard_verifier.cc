#include "millrace/chunkserver/shard_verifier.h"

#include <rocksdb/sst_file_reader.h>

#include "millrace/chunkserver/store_format.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/disk/database.h"
#include "millrace/proto/records.pb.h"

namespace millrace::chunkserver {

ShardVerifier::ShardVerifier(const Store& store, ShardId shard)
    : store_(store), held_(store.tables_.find(shard)) {}

ShardVerifier::~ShardVerifier() = default;

Result<std::vector<std::uint64_t>> ShardVerifier::step() {
  const Error absent{ErrorCode::not_found, "it does not have the shard"};
  if (const auto db = store_.database_->use(); !db) return db.error();  // It could not be served.
  if (!held_) return absent;
  const Status opened = cursor_ ? Status() : open();
  auto sizes = opened ? read_some() : opened.error();
  if (!sizes || done_) store_.tables_.set_damaged(*held_, !sizes);
  if (sizes) return sizes;
  return store_.tables_.find(held_->id) ? Error{ErrorCode::corrupt, sizes.error().message} : absent;
}

Status ShardVerifier::open() {
  file_ = std::make_unique<rocksdb::SstFileReader>(shard_table_options(store_.options_.env));
  if (Status opened = disk::as_status(file_->Open(store_.path_of(*held_))); !opened) return opened;
  rocksdb::ReadOptions how;
  how.fill_cache = false;
  cursor_.reset(file_->NewIterator(how));
  cursor_->SeekToFirst();
  return {};
}

Result<std::vector<std::uint64_t>> ShardVerifier::read_some() {
  constexpr std::uint64_t bytes_a_step = 2 * mib;
  std::vector<std::uint64_t> sizes;
  for (std::uint64_t bytes = 0; cursor_->Valid(); cursor_->Next()) {
    if (bytes >= bytes_a_step) return sizes;
    const std::uint64_t slot = chunk_in(cursor_->key().ToStringView()).stripe;
    const std::string_view value = cursor_->value().ToStringView();
    if (slot >= first_extent_slot && slot != label_slot) continue;  // RocksDB has checked it.
    if (slot == label_slot) {
      proto::ShardLabel label;
      done_ = label.ParseFromString(std::string(value)) && label.chunks() == chunks_;
      if (done_) return sizes;
      break;
    }
    if (!codec::checksum_holds({held_->id, chunks_}, value)) {
      return make_error(ErrorCode::corrupt, "chunk {} fails its checksum", chunks_);
    }
    ++chunks_;
    bytes += sizes.emplace_back(value.size());
  }
  if (const Status read = disk::as_status(cursor_->status()); !read) return read.error();
  return Error{ErrorCode::corrupt, "the shard is not whole"};
}

}  // namespace millrace::chunkserver
