// A range of a raw file, in order and a bounded way ahead.
#pragma once

#include <deque>

#include "millrace/client/storage/source.h"
#include "millrace/common/http/byte_ranges.h"
#include "millrace/common/http/message.h"
#include "millrace/common/transfer/stripe_sequence.h"

namespace millrace::s3 {

// It serves as the body of a response, or as the source of a copy. It asks for nothing until it is
// read. A read of the whole file fails before its last bytes if the file's checksum is wrong.
class ObjectReader : public http::Stream, public storage::PieceSource {
 public:
  ObjectReader(cluster::Cluster& cluster, const std::shared_ptr<transfer::StoredVideo>& file,
               http::ByteRange range);

  // Waits for the first bytes, while a failure can still be told by a status.
  Task<Status> prepare();

  [[nodiscard]] std::uint64_t size() const override { return range_.size; }
  Task<Result<SendBuffers>> next() override;
  Task<Result<std::string_view>> next_piece() override;

 private:
  const proto::Manifest::File& record_;
  http::ByteRange range_;
  records::StripeLayout::Range covering_;
  std::uint64_t position_;  // In the file, of the next stripe.
  transfer::StripeSequence stripes_;
  std::deque<Bytes> ready_;
  Bytes given_;
  std::uint32_t crc_ = 0;
};

}  // namespace millrace::s3
