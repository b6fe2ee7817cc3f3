#include "millrace/chunkserver/source_stream.h"

#include "millrace/common/base/text.h"
#include "millrace/common/codec/checksum.h"

namespace millrace::chunkserver {
namespace {

records::StripeLayout::Range covering(const records::StripeLayout& layout,
                                      const records::Stripe& stripe) {
  return layout.covering(stripe.file, stripe.offset, stripe.size);
}

}  // namespace

SourceStream::SourceStream(cluster::Cluster& cluster, net::WorkerPool& workers,
                           const std::shared_ptr<transfer::StoredVideo>& video, Code code,
                           std::span<const records::Stripe> stripes, double share)
    : workers_(workers),
      layout_(video->layout),
      code_(code),
      left_(stripes),
      next_source_(covering(layout_, stripes.front()).begin),
      source_(cluster, video, {next_source_, covering(layout_, stripes.back()).end},
              {.background = true, .share = share}) {}

Task<Result<Pieces>> SourceStream::next() {
  const records::Stripe stripe = left_.front();
  left_ = left_.subspan(1);
  const records::StripeLayout::Range sources = covering(layout_, stripe);
  Status readable = sources.begin < next_source_ ? last_read_ : Status();
  while (next_source_ < sources.end) {
    last_read_ = co_await read_source_stripe();
    if (!last_read_) readable = last_read_;
    if (!readable && readable.error().code != ErrorCode::unavailable) co_return readable.error();
  }
  // The first source stripe may begin before the run does.
  const records::Stripe& last = layout_.stripes()[sources.end - 1];
  const std::uint64_t early = waiting_bytes_ - (last.offset + last.size - stripe.offset);
  take(early, early);
  waiting_bytes_ -= early + stripe.size;

  const std::uint64_t chunk_size = code_.chunk_size(stripe.size);
  Pieces chunks;
  for (std::uint64_t size = stripe.size; chunks.size() < code_.data;
       size -= std::min(size, chunk_size)) {
    chunks.push_back(take(std::min(size, chunk_size), chunk_size));
  }
  if (!readable) co_return readable.error();
  co_return chunks;
}

// For a stripe that cannot be read, bytes that are never used keep the later ones in their places.
Task<Status> SourceStream::read_source_stripe() {
  const records::Stripe& place = layout_.stripes()[next_source_++];
  const auto pieces = co_await source_.next();
  waiting_bytes_ += place.size;
  if (!pieces) {
    waiting_.emplace_back(place.size);
    file_crc_.reset();
    co_return pieces.error();
  }
  waiting_.insert(waiting_.end(), pieces->begin(), pieces->end());
  co_return co_await workers_.run([&] { return check_file(place, *pieces); });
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

Status SourceStream::check_file(const records::Stripe& place, const Pieces& stripe) {
  const auto& file = layout_.manifest().files(static_cast<int>(place.file));
  if (place.offset == 0) file_crc_ = 0;
  if (!file_crc_) return {};
  for (const Bytes& piece : stripe) file_crc_ = codec::crc32c(piece.view(), *file_crc_);
  if (place.offset + place.size < file.size() || file_crc_ == file.crc32c()) return {};
  return make_error(ErrorCode::corrupt, "the file {} fails its checksum", quote(file.path()));
}

}  // namespace millrace::chunkserver
