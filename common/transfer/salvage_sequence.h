// A run of stripes, read in order, in which a stripe that cannot be read does not end the run.
#pragma once

#include "millrace/common/transfer/stripe_sequence.h"

namespace millrace::transfer {

class SalvageSequence {
 public:
  SalvageSequence(cluster::Cluster& cluster, std::shared_ptr<StoredVideo> video,
                  records::StripeLayout::Range range, ReadOptions options = {});

  // Fails with `unavailable` if too few of this stripe's chunks can be had. The next call then goes
  // on with the stripe after it. After any other failure it is of no further use.
  Task<Result<Pieces>> next();

 private:
  cluster::Cluster& cluster_;
  std::shared_ptr<StoredVideo> video_;
  records::StripeLayout::Range left_;
  ReadOptions options_;
  std::optional<StripeSequence> stripes_;
  std::size_t one_by_one_until_ = 0;
};

}  // namespace millrace::transfer
