#include "millrace/client/storage/download.h"

#include "millrace/client/storage/staging.h"
#include "millrace/common/base/text.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/net/worker_pool.h"
#include "millrace/common/transfer/salvage_sequence.h"

namespace millrace::storage {
namespace {

// Takes the files' bytes in their order. Writing is on a thread, so that a slow disk or pipe does
// not leave replies unread, which would look like slow servers.
class FileCopier {
 public:
  FileCopier(cluster::Cluster& cluster, const std::shared_ptr<transfer::StoredVideo>& video,
             const Download& request)
      : layout_(video->layout), request_(request), total_(video->record.size()) {
    const records::StripeLayout::Range all{0, layout_.stripes().size()};
    if (request.on_missing) {
      salvaged_.emplace(cluster, video, all);
    } else {
      stripes_.emplace(cluster, video, all);
    }
  }

  Task<Status> copy_next(const proto::Manifest::File& record, File& file) {
    std::uint32_t crc = 0;
    bool whole = true;
    for (const std::uint64_t end = done_ + record.size(); done_ < end;) {
      const records::Stripe& stripe = layout_.stripes()[next_stripe_++];
      auto reading = salvaged_ ? salvaged_->next() : stripes_->next();
      auto pieces = co_await std::move(reading);
      if (!pieces && salvaged_ && pieces.error().code == ErrorCode::unavailable) {
        request_.on_missing(record.path(), stripe.offset, stripe.size);
        pieces = Pieces(1, Bytes::from(std::string(stripe.size, '\0')));
        whole = false;
      }
      if (!pieces) co_return pieces.error();
      const Status written = co_await disk_.run([&] {
        for (const Bytes& piece : *pieces) {
          crc = codec::crc32c(piece.view(), crc);
          done_ += piece.size();
          if (Status appended = file.append(piece.view()); !appended) return appended;
        }
        return Status();
      });
      if (!written) co_return written;
      if (request_.progress) request_.progress(done_, total_);
    }
    if (!whole || crc == record.crc32c()) co_return Status();
    co_return make_error(ErrorCode::corrupt,
                         "{} does not have the checksum that it was stored with",
                         quote(record.path()));
  }

 private:
  const records::StripeLayout& layout_;
  std::optional<transfer::StripeSequence> stripes_;  // One of these two exists.
  std::optional<transfer::SalvageSequence> salvaged_;
  std::size_t next_stripe_ = 0;
  const Download& request_;
  std::uint64_t total_;
  std::uint64_t done_ = 0;
  net::WorkerPool disk_{1};
};

}  // namespace

Task<Result<std::filesystem::path>> download(cluster::Cluster& cluster,
                                             std::shared_ptr<transfer::StoredVideo> video,
                                             Download request) {
  const proto::Manifest& manifest = video->layout.manifest();
  using enum Staging::Replace;
  const auto replace = request.overwrite ? any_file : request.on_missing ? no_file : same_or_named;
  auto staging = Staging::prepare(request.out, manifest, video->record.raw(), replace);
  if (!staging) co_return staging.error();
  FileCopier copier(cluster, video, request);
  for (std::size_t i = 0; const auto& record : manifest.files()) {
    auto file = staging->create(i++);
    if (!file) co_return file.error();
    if (Status copied = co_await copier.copy_next(record, *file); !copied) co_return copied.error();
  }
  const Status published = staging->publish();
  if (!published) co_return published.error();
  co_return staging->entry();
}

}  // namespace millrace::storage
