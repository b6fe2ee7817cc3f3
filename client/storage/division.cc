#include "millrace/client/storage/division.h"

#include "millrace/common/codec/checksum.h"
#include "millrace/common/records/records.h"

namespace millrace::storage {
namespace {

// How many of the first bytes fit into the copy's shards: whole stripes, unless not even one does.
// None if all do.
std::optional<std::uint64_t> bytes_that_fit(const records::StripeLayout& layout,
                                            const proto::Copy& copy) {
  const Code code = records::code_of(copy);
  std::uint64_t room = copy.shard_bytes();
  std::uint64_t bytes = 0;
  for (const records::Stripe& stripe : layout.stripes()) {
    const std::uint64_t needed = code.chunk_size(stripe.size) + codec::checksum_size;
    if (needed > room) {
      if (bytes > 0) return bytes;
      // A checksum more than the room is within what the coordinator leaves free.
      const std::uint64_t most = std::max<std::uint64_t>(room * code.data, 1);
      if (most < stripe.size) return most;
    }
    room -= std::min(room, needed);
    bytes += stripe.size;
  }
  return std::nullopt;
}

}  // namespace

Task<Result<proto::Manifest>> Division::write(cluster::Cluster& cluster,
                                              const records::StripeLayout& rest,
                                              proto::Video& video, transfer::ShardWriter& writer) {
  const std::optional<std::uint64_t> limit = bytes_that_fit(rest, video.copies(0));
  if (!is_stream() && !limit && next_.number() == 0) {
    video.clear_part();
    co_return co_await write_files(upload_, rest, video, writer);
  }
  const std::uint64_t left = video.size() - next_.offset();
  auto writing = is_stream()
                     ? write_stream(cluster, rest.manifest(), *stream_, limit, video, writer)
                     : write_slice(limit.value_or(left), video, writer);
  auto own = co_await std::move(writing);
  if (!own) co_return own;
  if (is_stream()) add_to_stream(*own);
  const bool is_last = is_stream() ? stream_->head.empty() : own->files(0).size() == left;
  if (const Status labelled = label(video, *own, is_last); !labelled) co_return labelled.error();
  co_return own;
}

Task<Result<proto::Manifest>> Division::write_slice(std::uint64_t size, const proto::Video& video,
                                                    transfer::ShardWriter& writer) {
  if (!slicer_) slicer_.emplace(committed_ = upload_.manifest);
  written_ = committed_;
  const auto layout = records::StripeLayout::of(slicer_->slice(next_.offset(), size),
                                                records::code_of(video.copies(0)));
  if (!layout) co_return layout.error();
  Upload slice{.name = upload_.name};
  // No read goes past the end of a file, since no stripe does.
  slice.read = [this](std::size_t /*file*/, std::uint64_t offset, std::span<char> into) {
    if (into.empty()) return Status();
    const auto [number, in_file] = slicer_->locate(next_.offset() + offset);
    return upload_.read(number, in_file, into);
  };
  slice.on_stripe = [this](const records::Stripe& stripe, std::uint32_t crc32c) {
    if (stripe.size == 0) return;
    const std::size_t number = slicer_->locate(next_.offset() + stripe.offset).first;
    proto::Manifest::File& file = *written_.mutable_files(static_cast<int>(number));
    file.set_crc32c(codec::crc32c_of_both(file.crc32c(), crc32c, stripe.size));
  };
  slice.progress = [this](std::uint64_t done, std::uint64_t /*total*/) {
    if (upload_.progress) upload_.progress(next_.offset() + done, slicer_->size());
  };
  co_return co_await write_files(slice, *layout, video, writer);
}

// The part's segment of full stripes becomes one of the whole stream.
void Division::add_to_stream(const proto::Manifest& own) {
  if (next_.number() == 0) {
    written_ = own;
    stream_->crc32c = own.files(0).crc32c();
    return;
  }
  written_.mutable_files(0)->set_size(next_.offset() + own.files(0).size());
  written_.mutable_files(0)->set_crc32c(stream_->crc32c.value_or(0));
  proto::Manifest::Segment& segment = *written_.mutable_tracks(0)->add_segments();
  segment.set_offset(next_.offset());
  segment.set_size(own.tracks(0).segments(0).size());
}

Status Division::label(proto::Video& video, proto::Manifest& own, bool is_last) const {
  const Code code = records::code_of(video.copies(0));
  const auto layout = records::StripeLayout::of(own, code);
  if (!layout) return layout.error();
  if (!is_last) records::hide(video);
  set_measures(*layout, video);
  if (!is_last) return {};
  if (next_.number() == 0) {
    video.clear_part();
    return {};
  }
  std::vector<std::uint64_t> sizes = part_sizes_;
  sizes.push_back(own.files(0).size());
  const auto whole = records::StripeLayout::of(written_, code, sizes);
  if (!whole) return whole.error();
  set_measures(*whole, video);
  video.mutable_copies(0)->set_shard_bytes(layout->shard_bytes());
  *own.mutable_whole() = written_;
  own.mutable_part_sizes()->Assign(sizes.begin(), sizes.end());
  return {};
}

void Division::advance(const proto::Video& part) {
  committed_ = written_;
  part_sizes_.push_back(part.size());
  next_.set_id(part.part().id());
  next_.set_number(next_.number() + 1);
  next_.set_offset(next_.offset() + part.size());
  if (slicer_) {
    rest_ = slicer_->slice(next_.offset(), slicer_->size() - next_.offset());
    return;
  }
  // A stream of unknown size asks for enough to be worth a part.
  rest_ = upload_.manifest;
  const std::uint64_t expected = upload_.manifest.files(0).size();
  const std::uint64_t to_come = expected > next_.offset() ? expected - next_.offset() : mib;
  rest_.mutable_files(0)->set_size(
      std::max<std::uint64_t>(stream_->head.size(), stream_->ended ? 0 : to_come));
}

}  // namespace millrace::storage
