// A video's bytes, read behind viewers and cut into the stripes of another code, or of its own.
#pragma once

#include <deque>

#include "millrace/common/net/worker_pool.h"
#include "millrace/common/transfer/salvage_sequence.h"

namespace millrace::chunkserver {

class SourceStream {
 public:
  // `stripes` is a run of at least one stripe of the video's layout under `code`. `share` is
  // as in ReadOptions. The files' checksums are computed by `workers`, while the loop receives.
  SourceStream(cluster::Cluster& cluster, net::WorkerPool& workers,
               const std::shared_ptr<transfer::StoredVideo>& video, Code code,
               std::span<const records::Stripe> stripes, double share);

  [[nodiscard]] bool done() const { return left_.empty(); }

  // The data chunks of the next stripe. It fails with `unavailable` if some of its bytes cannot be
  // read, and then goes on with the stripe after it. Each file that is read whole is checked
  // against the checksum that its writer computed, so a fault in decoding is not stored as a sound
  // shard.
  Task<Result<Pieces>> next();

 private:
  Task<Status> read_source_stripe();
  Bytes take(std::size_t size, std::size_t padded_size);
  Status check_file(const records::Stripe& place, const Pieces& stripe);

  net::WorkerPool& workers_;
  const records::StripeLayout& layout_;
  Code code_;
  std::span<const records::Stripe> left_;
  std::size_t next_source_;
  transfer::SalvageSequence source_;
  Status last_read_;  // Of the last source stripe, to which all waiting bytes belong between calls.
  std::optional<std::uint32_t> file_crc_;
  std::deque<Bytes> waiting_;
  std::uint64_t waiting_bytes_ = 0;
};

}  // namespace millrace::chunkserver
