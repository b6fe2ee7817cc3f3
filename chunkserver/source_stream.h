// A video's files end to end, read behind viewers, for cutting into stripes anew.
#pragma once

#include <deque>

#include "millrace/common/transfer/stripe_sequence.h"

namespace millrace::chunkserver {

class SourceStream {
 public:
  SourceStream(cluster::Cluster& cluster, const std::shared_ptr<transfer::StoredVideo>& video);

  // Reads until that many bytes are waiting. Each file is checked against the checksum that its
  // writer computed before coding it, so a fault in decoding cannot be stored as a sound shard.
  Task<Status> buffer(std::uint64_t bytes);

  // The next `size` bytes, which are waiting, as the data chunks of a stripe of that code.
  Pieces take_stripe(Code code, std::uint64_t size);

 private:
  Bytes take(std::size_t size, std::size_t padded_size);
  Status check_file(const Pieces& stripe);

  const records::StripeLayout& layout_;
  transfer::StripeSequence stripes_;
  std::size_t next_stripe_ = 0;
  std::uint32_t file_crc_ = 0;
  std::deque<Bytes> waiting_;
  std::uint64_t waiting_bytes_ = 0;
};

}  // namespace millrace::chunkserver
