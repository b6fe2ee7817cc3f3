// Reads stripes from the copy at the viewer's nearest site. If that fails or hangs, it turns to the
// next nearest, and in the end to the origins. All copies of a video have the same stripes.
#pragma once

#include <map>

#include "millrace/common/transfer/stripe_reader.h"

namespace millrace::transfer {

// It is used as a StripeReader is, and is no more than one if the viewer has no site.
class NearestReader {
 public:
  NearestReader(cluster::Cluster& cluster, std::shared_ptr<StoredVideo> video,
                ReadOptions options = {});

  Task<Status> request(std::vector<StripeRequest> stripes);
  Task<Result<std::optional<DecodedStripe>>> next(Seconds until = forever);

  [[nodiscard]] ReadCounts counts() const;

 private:
  [[nodiscard]] bool at_a_site() const { return mutex_ < nearby_.size(); }
  bool hangs();
  Task<Status> turn_elsewhere();

  cluster::Cluster& cluster_;
  std::shared_ptr<StoredVideo> video_;
  ReadOptions options_;
  std::vector<StoredVideo::Nearby> nearby_;
  std::size_t mutex_ = 0;
  std::optional<StripeReader> reader_;
  ReadCounts earlier_;
  std::map<std::size_t, StripeRequest> awaited_;  // By number, while at a site.
  std::uint64_t hedges_made_good_ = 0;
  Seconds late_since_ = forever;
};

}  // namespace millrace::transfer
