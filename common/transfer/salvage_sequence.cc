#include "millrace/common/transfer/salvage_sequence.h"

namespace millrace::transfer {

SalvageSequence::SalvageSequence(cluster::Cluster& cluster, std::shared_ptr<StoredVideo> video,
                                 records::StripeLayout::Range range, ReadOptions options)
    : cluster_(cluster), video_(std::move(video)), left_(range), options_(std::move(options)) {}

// A StripeSequence reads ahead, so its failure may be that of any stripe in its window. Those
// stripes are then read one by one.
Task<Result<Pieces>> SalvageSequence::next() {
  const std::size_t stripe = left_.begin++;
  while (true) {
    const bool alone = stripe < one_by_one_until_;
    if (!stripes_ || stripes_->done()) {
      const records::StripeLayout::Range range{stripe, alone ? stripe + 1 : left_.end};
      stripes_.emplace(cluster_, video_, range, options_);
    }
    auto pieces = co_await stripes_->next();
    if (pieces || pieces.error().code != ErrorCode::unavailable) co_return pieces;
    stripes_.reset();
    options_.retry_for = Seconds(0);  // The holders have had their time to restart.
    if (alone) co_return pieces;
    one_by_one_until_ = stripe + StripeSequence::max_stripes_ahead;
  }
}

}  // namespace millrace::transfer
