// A run of stripes, read in order and a bounded way ahead.
#pragma once

#include <map>

#include "millrace/common/transfer/stripe_reader.h"

namespace millrace::transfer {

class StripeSequence {
 public:
  static constexpr std::size_t max_stripes_ahead = 32;

  StripeSequence(cluster::Cluster& cluster, const std::shared_ptr<StoredVideo>& video,
                 records::StripeLayout::Range range, ReadOptions options = {},
                 std::uint64_t max_bytes_ahead = 32 * mib);

  [[nodiscard]] bool done() const { return next_ == end_; }
  Task<Result<Pieces>> next();

 private:
  std::span<const records::Stripe> stripes_;
  StripeReader reader_;
  std::size_t next_;
  std::size_t requested_;
  std::size_t end_;
  std::uint64_t max_bytes_ahead_;
  std::uint64_t bytes_ahead_ = 0;
  std::map<std::size_t, Pieces> early_;
};

}  // namespace millrace::transfer
