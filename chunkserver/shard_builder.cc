#include "millrace/chunkserver/shard_builder.h"

#include <rocksdb/sst_file_writer.h>

#include "millrace/chunkserver/store_format.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/disk/database.h"

namespace millrace::chunkserver {

ShardBuilder::ShardBuilder(Store& store, ShardId shard)
    : store_(store),
      shard_(shard),
      path_(store.options_.folder / "drafts" / (hex(fresh_seed()) + ".sst")) {}

ShardBuilder::~ShardBuilder() {
  writer_.reset();
  store_.env_->DeleteFile(path_).PermitUncheckedError();  // It may be gone already.
  store_.draft_bytes_ -= bytes_;
}

Status ShardBuilder::append(std::string_view chunk) {
  if (!codec::checksum_holds({shard_, chunks_}, chunk)) {
    return make_error(ErrorCode::corrupt, "chunk {} was damaged on its way", chunks_);
  }
  if (Status written = put(chunks_, chunk); !written) return written;
  extents_.add(chunk.size(), writer_->FileSize());
  ++chunks_;
  return {};
}

void ShardBuilder::append_hole() {
  extents_.add_hole();
  add_stripe(holes_, chunks_++);
}

Status ShardBuilder::seal(std::string_view label, std::string_view manifest) {
  Status status;
  for (std::uint64_t slot = first_extent_slot; const std::string& page : extents_.finish()) {
    if (status) status = put(slot++, page);
  }
  if (status) status = put(manifest_slot, manifest);
  if (status) status = put(label_slot, label);
  if (status) status = disk::as_status(writer_->Finish());  // This syncs the file.
  if (status) status = store_.adopt(shard_, path_, holes_);
  if (status) store_.draft_bytes_ -= std::exchange(bytes_, 0);  // They count as stored now.
  return status;
}

Status ShardBuilder::put(std::uint64_t slot, std::string_view value) {
  if (bytes_ + value.size() > bytes_with_room_) {  // Spares small chunks a system call each.
    const std::uint64_t room = store_.usage().free_bytes;
    if (room < value.size()) {
      return Error{ErrorCode::failed, "its disk is full; remove a video, or add a server"};
    }
    bytes_with_room_ = bytes_ + std::min(room, 256 * kib);
  }
  if (!writer_) {
    const rocksdb::Options options = shard_table_options(store_.env_.get());
    writer_ = std::make_unique<rocksdb::SstFileWriter>(rocksdb::EnvOptions(options), options,
                                                       nullptr, /*invalidate_page_cache=*/false);
    if (Status opened = disk::as_status(writer_->Open(path_)); !opened) {
      writer_.reset();
      return opened;
    }
  }
  bytes_ += value.size();
  store_.draft_bytes_ += value.size();
  return disk::as_status(writer_->Put(key_of(shard_, slot), value));
}

}  // namespace millrace::chunkserver
