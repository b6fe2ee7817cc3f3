// Storing a video: place it, code it, stream the shards to their servers, and commit. A large one
// goes through that part by part, and appears with the last.
#pragma once

#include <functional>
#include <optional>

#include "millrace/client/storage/source.h"
#include "millrace/common/base/code.h"
#include "millrace/common/cluster/cluster.h"
#include "millrace/common/records/stripe_layout.h"

namespace millrace::storage {

struct Upload {
  std::string name;
  bool raw = false;
  std::optional<Code> code{};          // By default, the usual one or what fits the cluster.
  std::vector<proto::Shard> shards{};  // By default, the coordinator places them.
  proto::Manifest manifest{};          // The files' checksums are filled in on the way.
  // It is called in the order of the bytes, and perhaps on another thread.
  std::function<Status(std::size_t file, std::uint64_t offset, std::span<char> into)> read{};
  std::function<void(std::uint64_t done, std::uint64_t total)> progress{};
  std::function<void(const std::string&)> notice{};
  // It is called for each stripe of a file in order, with the CRC-32C of the stripe's bytes.
  std::function<void(const records::Stripe& stripe, std::uint32_t crc32c)> on_stripe{};
  bool replace = false;  // Whatever has the name, if the condition holds at the commit.
  proto::WriteCondition condition{};
  const proto::Object* object =
      nullptr;         // Its ETag and checksum are read when all bytes have been.
  Code likely_code{};  // Without `code`, a right guess saves a call.
};

// Fails as the upload would for its name or its code. It costs little, so it comes before any
// work on the input.
Task<Status> check_upload(cluster::Cluster& cluster, const Upload& upload);

// If a server fails or hangs on the way, it starts the part again without that one. `begun` always
// holds the upload that is under way: a caller that cancels this task should abort it.
Task<Result<proto::Video>> store(cluster::Cluster& cluster, const Upload& upload,
                                 std::optional<UploadId>& begun);

// Stores a raw file in bounded memory. The manifest has that one file, with the size that is
// expected, or zero. Only a stream of up to 8 MiB can start again without a server that fails.
Task<Result<proto::Video>> store_stream(cluster::Cluster& cluster, Upload upload, Source& source,
                                        std::optional<UploadId>& begun);

// Has the upload discarded at once, and not only when the coordinator misses its client.
Task<Status> abort_upload(cluster::Cluster& cluster, UploadId upload);

}  // namespace millrace::storage
