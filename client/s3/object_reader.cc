#include "millrace/client/s3/object_reader.h"

#include "millrace/common/codec/checksum.h"

namespace millrace::s3 {
namespace {

constexpr std::uint64_t read_ahead_bytes = 12 * mib;

}  // namespace

ObjectReader::ObjectReader(cluster::Cluster& cluster,
                           const std::shared_ptr<transfer::StoredVideo>& file,
                           http::ByteRange range)
    : record_(file->layout.manifest().files(0)),
      range_(range),
      covering_(file->layout.covering(0, range.offset, range.size)),
      position_(range.size == 0 ? 0 : file->layout.stripes()[covering_.begin].offset),
      stripes_(cluster, file, covering_, {}, read_ahead_bytes) {}

Task<Status> ObjectReader::prepare() {
  if (!ready_.empty() || stripes_.done()) co_return Status();
  const auto pieces = co_await stripes_.next();
  if (!pieces) co_return pieces.error();
  const bool is_whole = range_.size == record_.size();
  for (const Bytes& piece : *pieces) {
    const std::uint64_t from = std::max(position_, range_.offset);
    const std::uint64_t to = std::min(position_ + piece.size(), range_.offset + range_.size);
    if (from < to) ready_.push_back(piece.slice(from - position_, to - from));
    if (is_whole) crc_ = codec::crc32c(piece.view(), crc_);
    position_ += piece.size();
  }
  if (!is_whole || !stripes_.done() || crc_ == record_.crc32c()) co_return Status();
  co_return Error{ErrorCode::corrupt, "the object does not have the checksum it was stored with"};
}

Task<Result<SendBuffers>> ObjectReader::next() {
  if (const Status prepared = co_await prepare(); !prepared) co_return prepared.error();
  SendBuffers buffers(ready_.begin(), ready_.end());
  ready_.clear();
  co_return buffers;
}

Task<Result<std::string_view>> ObjectReader::next_piece() {
  if (const Status prepared = co_await prepare(); !prepared) co_return prepared.error();
  if (ready_.empty()) co_return std::string_view();
  given_ = std::move(ready_.front());
  ready_.pop_front();
  co_return given_.view();
}

}  // namespace millrace::s3
