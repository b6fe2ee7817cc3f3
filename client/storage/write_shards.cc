#include "millrace/client/storage/write_shards.h"

#include "millrace/common/base/stripes.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/net/worker_pool.h"
#include "millrace/common/records/records.h"
#include "millrace/common/transfer/stripe_coding.h"

namespace millrace::storage {
namespace {

constexpr std::uint64_t worth_a_thread = 16 * mib;

// Takes stripes in their order.
class StripeSender {
 public:
  StripeSender(const proto::Video& video, transfer::ShardWriter& writer)
      : coder_(records::code_of(video.copies(0))),
        upload_(records::upload_of(video)),
        writer_(writer) {}

  // `data` is as for transfer::encode_in_place(). Any thread may call this.
  Result<transfer::EncodedStripe> encode(std::uint64_t size, Result<Pieces> data) {
    if (!data) return data.error();
    return transfer::encode_in_place(coder_, upload_, next_++, size, std::move(*data));
  }

  // Extends the file's checksum by the stripe's `size` bytes.
  Task<Status> send(proto::Manifest::File& file, std::uint64_t size,
                    Result<transfer::EncodedStripe> stripe) {
    if (!stripe) co_return stripe.error();
    file.set_crc32c(codec::crc32c_of_both(file.crc32c(), stripe->crc, size));
    co_return co_await writer_.add(std::move(stripe->chunks));
  }

 private:
  codec::ReedSolomon coder_;
  UploadId upload_;
  transfer::ShardWriter& writer_;
  std::uint64_t next_ = 0;
};

Task<Result<std::size_t>> read_on(StreamedFile& file, std::span<char> into) {
  const std::size_t copied = file.head.view().copy(into.data(), into.size());
  file.head =
      copied < file.head.size() ? file.head.slice(copied, file.head.size() - copied) : Bytes();
  if (copied == into.size() || file.ended) co_return copied;
  const auto more = co_await file.rest.read(into.subspan(copied));
  if (!more) co_return more;
  file.ended = copied + *more < into.size();
  co_return copied + *more;
}

// Every chunk but the last is full.
std::uint64_t streamed_shard_bytes(std::uint64_t size, Code code) {
  return code.chunk_size(size) + stripe_count(size, code) * codec::checksum_size;
}

// Reads straight into the data chunks of a full stripe, and returns how many bytes came.
Task<Result<std::size_t>> read_stripe(StreamedFile& file, Code code, Pieces& data) {
  std::size_t size = 0;
  while (data.size() < code.data && size == data.size() * max_chunk_bytes) {
    data.push_back(transfer::blank_chunk(max_chunk_bytes));
    const auto count = co_await read_on(file, data.back().writable().first(max_chunk_bytes));
    if (!count) co_return count;
    size += *count;
  }
  co_return size;
}

// Copies from what read_stripe() has read.
void copy_out(const Pieces& data, std::uint64_t offset, std::span<char> into) {
  for (std::size_t count = 0; !into.empty(); offset += count, into = into.subspan(count)) {
    const auto chunk = data[offset / max_chunk_bytes].view().substr(0, max_chunk_bytes);
    count = chunk.copy(into.data(), into.size(), offset % max_chunk_bytes);
  }
}

// The last stripe of a stream is shorter, so its bytes are cut anew into smaller chunks.
Result<Pieces> cut_anew(const Pieces& data, Code code, std::uint64_t size) {
  return transfer::fill_data_chunks(code, size, [&](std::uint64_t offset, std::span<char> into) {
    copy_out(data, offset, into);
    return Status();
  });
}

// Leaves the stripe's bytes from `begin` to `end` for the next part.
void put_back(StreamedFile& file, const Pieces& data, std::uint64_t begin, std::uint64_t end) {
  if (begin == end) return;
  std::string unsent(end - begin, '\0');
  copy_out(data, begin, unsent);
  file.head = Bytes::from(unsent.append(file.head.view()));
}

Task<Status> set_room_aside(cluster::Cluster& cluster, UploadId upload, std::uint64_t shard_bytes) {
  proto::GrowUploadRequest request;
  request.set_upload(number_of(upload));
  request.set_shard_bytes(shard_bytes);
  const auto grown = co_await cluster.ask(proto::grow_upload, request);
  // A stream cannot be repeated, so it goes on while the coordinator is away.
  if (grown || grown.error().code == ErrorCode::unavailable) co_return Status();
  co_return grown.error();
}

// A stream's stripes are all full but the last, where a file's are all equal. One segment over the
// full ones says so, in terms that every reader knows. It is in no viewing, and has no playlist.
void mark_full_stripes(proto::Manifest& manifest, std::uint64_t stripe_bytes) {
  proto::Manifest::Track& track = *manifest.add_tracks();
  track.set_playlist(manifest.files_size());
  track.add_segments()->set_size(manifest.files(0).size() / stripe_bytes * stripe_bytes);
}

}  // namespace

void set_measures(const records::StripeLayout& layout, proto::Video& video) {
  std::uint64_t size = 0;
  for (const auto& file : layout.manifest().files()) size += file.size();
  std::uint64_t segments = 0;
  for (const auto& track : layout.manifest().tracks()) {
    segments +=
        std::ranges::count(track.segments(), false, &proto::Manifest::Segment::initialization);
  }
  video.set_size(size);
  video.set_segments(video.raw() ? layout.stripes().size() : segments);
  video.set_duration_s(layout.schedule().length.count());
  video.mutable_copies(0)->set_shard_bytes(layout.shard_bytes());
}

Task<Result<proto::Manifest>> write_files(const Upload& upload, const records::StripeLayout& layout,
                                          const proto::Video& video,
                                          transfer::ShardWriter& writer) {
  StripeSender sender(video, writer);
  proto::Manifest manifest = layout.manifest();
  const Code code = records::code_of(video.copies(0));
  // It reads and codes a stripe while the loop sends others.
  std::optional<net::WorkerPool> worker;
  if (video.size() > worth_a_thread) worker.emplace(1);
  std::uint64_t done = 0;
  for (const records::Stripe& stripe : layout.stripes()) {
    const transfer::Fill fill = [&](std::uint64_t offset, std::span<char> into) {
      return upload.read(stripe.file, stripe.offset + offset, into);
    };
    const auto encode = [&] {
      return sender.encode(stripe.size, transfer::fill_data_chunks(code, stripe.size, fill));
    };
    Result<transfer::EncodedStripe> encoded;
    if (worker) {
      encoded = co_await worker->run(encode);
    } else {
      encoded = encode();
    }
    if (encoded && upload.on_stripe) upload.on_stripe(stripe, encoded->crc);
    auto& file = *manifest.mutable_files(static_cast<int>(stripe.file));
    if (const Status sent = co_await sender.send(file, stripe.size, std::move(encoded)); !sent) {
      co_return sent.error();
    }
    if (upload.progress) upload.progress(done += stripe.size, video.size());
  }
  co_return manifest;
}

Task<Result<proto::Manifest>> write_stream(cluster::Cluster& cluster, proto::Manifest manifest,
                                           StreamedFile& file, std::optional<std::uint64_t> limit,
                                           const proto::Video& video,
                                           transfer::ShardWriter& writer) {
  StripeSender sender(video, writer);
  const Code code = records::code_of(video.copies(0));
  const std::uint64_t full_stripe = code.data * max_chunk_bytes;
  proto::Manifest::File& record = *manifest.mutable_files(0);
  std::uint64_t room = limit.value_or(record.size());
  record.set_size(0);
  for (std::uint64_t size = full_stripe; size == full_stripe;) {
    Pieces data;
    const auto read = co_await read_stripe(file, code, data);
    if (!read) co_return read.error();
    const std::uint64_t wanted = record.size() + *read;
    Status status = records::check_video_size(video.part().offset() + wanted);
    if (status && wanted > room && !limit) {
      status = co_await set_room_aside(cluster, records::upload_of(video),
                                       streamed_shard_bytes(wanted, code));
      if (status) room = wanted;
      if (video.has_part()) status = Status();  // What has no room goes into the next part.
    }
    if (!status) co_return status.error();
    size = std::min(wanted, room) - record.size();
    put_back(file, data, size, *read);
    if (size == 0) break;
    record.set_size(record.size() + size);
    auto stripe = sender.encode(size, size == full_stripe ? data : cut_anew(data, code, size));
    if (stripe && file.crc32c) file.crc32c = codec::crc32c_of_both(*file.crc32c, stripe->crc, size);
    const Status sent = co_await sender.send(record, size, std::move(stripe));
    if (!sent) co_return sent.error();
  }
  mark_full_stripes(manifest, full_stripe);
  co_return manifest;
}

}  // namespace millrace::storage
