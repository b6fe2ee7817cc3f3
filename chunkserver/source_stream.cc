#include "millrace/chunkserver/source_stream.h"

#include "millrace/common/base/text.h"
#include "millrace/common/codec/checksum.h"

namespace millrace::chunkserver {

SourceStream::SourceStream(cluster::Cluster& cluster,
                           const std::shared_ptr<transfer::StoredVideo>& video)
    : layout_(video->layout),
      stripes_(cluster, video, {0, layout_.stripes().size()}, {.background = true}) {}

Task<Status> SourceStream::buffer(std::uint64_t bytes) {
  while (waiting_bytes_ < bytes) {
    auto stripe = co_await stripes_.next();
    if (!stripe) co_return stripe.error();
    if (Status sound = check_file(*stripe); !sound) co_return sound;
    for (Bytes& piece : *stripe) waiting_bytes_ += waiting_.emplace_back(std::move(piece)).size();
  }
  co_return Status();
}

Pieces SourceStream::take_stripe(Code code, std::uint64_t size) {
  check(size <= waiting_bytes_, "the bytes have been buffered");
  waiting_bytes_ -= size;
  const std::uint64_t chunk_size = code.chunk_size(size);
  Pieces chunks;
  for (; chunks.size() < code.data; size -= std::min(size, chunk_size)) {
    chunks.push_back(take(std::min(size, chunk_size), chunk_size));
  }
  return chunks;
}

// Under the source's own code, nearly every piece is a chunk as it stands.
Bytes SourceStream::take(std::size_t size, std::size_t padded_size) {
  if (size == padded_size && !waiting_.empty() && waiting_.front().size() == size) {
    Bytes chunk = std::move(waiting_.front());
    waiting_.pop_front();
    return chunk;
  }
  Bytes chunk(padded_size);
  std::ranges::fill(chunk.writable().subspan(size), 0);
  for (std::span<char> into = chunk.writable().first(size); !into.empty();) {
    Bytes& first = waiting_.front();
    const std::size_t count = first.view().copy(into.data(), into.size());
    into = into.subspan(count);
    first = first.slice(count, first.size() - count);
    if (first.empty()) waiting_.pop_front();
  }
  return chunk;
}

Status SourceStream::check_file(const Pieces& stripe) {
  const records::Stripe& place = layout_.stripes()[next_stripe_++];
  const auto& file = layout_.manifest().files(static_cast<int>(place.file));
  if (place.offset == 0) file_crc_ = 0;
  for (const Bytes& piece : stripe) file_crc_ = codec::crc32c(piece.view(), file_crc_);
  if (place.offset + place.size < file.size() || file_crc_ == file.crc32c()) return {};
  return make_error(ErrorCode::corrupt, "the file {} fails its checksum", quote(file.path()));
}

}  // namespace millrace::chunkserver
