#include "millrace/chunkserver/shard_verifier.h"

#include <rocksdb/sst_file_reader.h>

#include "millrace/chunkserver/store_format.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/disk/database.h"
#include "millrace/proto/records.pb.h"

namespace millrace::chunkserver {

ShardVerifier::ShardVerifier(Store& store, ShardId shard)
    : store_(store), held_(store.find(shard)) {}

ShardVerifier::~ShardVerifier() = default;

Result<std::vector<std::uint64_t>> ShardVerifier::step() {
  if (const auto db = store_.database_->use(); !db) return db.error();  // It could not be served.
  if (!held_) return Error{ErrorCode::not_found, "it does not have the shard"};
  std::vector<std::uint64_t> sizes;
  Status status = cursor_ ? Status() : open();
  if (status) status = read_some(sizes);
  if (!status && status.error().code == ErrorCode::overloaded) return status.error();
  if (status && next_ < stripes_) return sizes;

  if (!status) damage_ = Damage::whole_shard();
  store_.record_verification(*held_, damage_);
  done_ = !damage_;
  if (done_) return sizes;
  if (const auto now = store_.find(held_->id); !now || now->file != held_->file) {
    held_ = now;  // It was replaced or deleted meanwhile.
    cursor_.reset();
    return std::vector<std::uint64_t>();
  }
  if (!status) return Error{ErrorCode::corrupt, status.error().message};
  return make_error(ErrorCode::corrupt, "damaged stripes: {}", quote(damage_->text()));
}

Status ShardVerifier::open() {
  next_ = 0;
  damage_.reset();
  if (!store_.file_is_whole(*held_)) {
    return Error{ErrorCode::corrupt, "its file is missing or has the wrong size"};
  }
  file_ = std::make_unique<rocksdb::SstFileReader>(shard_table_options(store_.env_.get()));
  if (Status opened = disk::as_status(file_->Open(store_.path_of(*held_))); !opened) return opened;
  seek(label_slot);
  proto::ShardLabel label;
  if (!cursor_->Valid() || !label.ParseFromString(cursor_->value().ToString())) {
    return Error{ErrorCode::corrupt, "its label is damaged"};
  }
  stripes_ = label.chunks();
  // Damage after the chunks is listed under the last stripe, so that a repair rewrites the file.
  for (seek(first_extent_slot); cursor_->Valid();) cursor_->Next();
  if (!cursor_->status().ok() && stripes_ > 0) add_stripe(damage_, stripes_ - 1);
  if (Status read = disk::as_status(cursor_->status()); !read && stripes_ == 0) return read;
  seek(0);
  return {};
}

// An iterator stops at a damaged block, so a new one is sent to the next stripe. In a hole, the
// iterator is at a later key already.
Status ShardVerifier::read_some(std::vector<std::uint64_t>& sizes) {
  constexpr std::uint64_t bytes_a_step = 2 * mib;
  for (std::uint64_t bytes = 0; next_ < stripes_ && bytes < bytes_a_step; ++next_) {
    if (!cursor_->Valid()) seek(next_);
    const bool present = cursor_->Valid() && cursor_->key() == key_of(held_->id, next_);
    const std::string_view chunk = present ? cursor_->value().ToStringView() : "";
    if (!codec::checksum_holds({held_->id, next_}, chunk)) add_stripe(damage_, next_);
    if (damage_ == Damage::whole_shard()) {
      return make_error(ErrorCode::corrupt, "over {} stripes are damaged", Damage::most_listed);
    }
    if (!present) continue;
    bytes += sizes.emplace_back(chunk.size());
    cursor_->Next();
  }
  return {};
}

void ShardVerifier::seek(std::uint64_t slot) {
  rocksdb::ReadOptions how;
  how.fill_cache = false;
  cursor_.reset(file_->NewIterator(how));
  cursor_->Seek(key_of(held_->id, slot));
}

}  // namespace millrace::chunkserver
