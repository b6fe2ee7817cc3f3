#include "millrace/client/storage/download.h"

#include "millrace/client/storage/staging.h"
#include "millrace/common/base/text.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/net/worker_pool.h"
#include "millrace/common/transfer/stripe_sequence.h"

namespace millrace::storage {
namespace {

// Takes the files' bytes in their order. Writing is on a thread, so that a slow disk or pipe does
// not leave replies unread, which would look like slow servers.
class FileCopier {
 public:
  FileCopier(cluster::Cluster& cluster, const std::shared_ptr<transfer::StoredVideo>& video,
             const Download& request)
      : stripes_(cluster, video, {0, video->layout.stripes().size()}),
        request_(request),
        total_(video->record.size()) {}

  Task<Status> copy_next(const proto::Manifest::File& record, File& file) {
    std::uint32_t crc = 0;
    for (const std::uint64_t end = done_ + record.size(); done_ < end;) {
      const auto pieces = co_await stripes_.next();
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
    if (crc == record.crc32c()) co_return Status();
    co_return make_error(ErrorCode::corrupt,
                         "{} does not have the checksum that it was stored with",
                         quote(record.path()));
  }

 private:
  transfer::StripeSequence stripes_;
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
  auto staging = Staging::prepare(request.out, manifest, video->record.raw(), request.overwrite);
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
