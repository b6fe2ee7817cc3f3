// What a router knows of the servers' speeds when they have to measure them, as real ones do.
#pragma once

#include <vector>

#include "millrace/common/policy/rate_estimator.h"
#include "millrace/common/policy/service_queue.h"
#include "millrace/common/policy/stripe_router.h"

namespace millrace::sim {

// The estimators run on the real clock, which is `speed` times slower than the scenario's.
class MeasuredRates {
 public:
  MeasuredRates(std::size_t servers, double speed) : speed_(speed), estimators_(servers) {}

  // Call it just before that service is popped.
  void observe(std::size_t server, const policy::ServiceQueue& queue) {
    const auto [bytes, time] = queue.next_service();
    estimators_[server].observe(bytes, time / speed_, queue.next_finish() / speed_);
  }

  // Puts what the server believes in place of the truth. A probe takes no time here.
  void apply(std::size_t server, std::uint64_t chunk_bytes, Seconds now,
             policy::ShardSource& source) {
    policy::RateEstimator& estimator = estimators_[server];
    const Seconds work = source.throttle.work(chunk_bytes);
    if (work == Seconds(0)) return;
    if (estimator.wants_probe(now / speed_)) {
      const double chunks = std::ceil(policy::probe_time * speed_ / work);
      estimator.note_probe(now / speed_);
      estimator.observe(static_cast<std::uint64_t>(chunks) * chunk_bytes, chunks * work / speed_,
                        now / speed_);
    }
    const auto rate = estimator.rate();
    source.throttle = {.per_byte = Seconds(rate ? speed_ / *rate : 0),
                       .streams = source.throttle.streams};
    if (rate) source.workload *= source.throttle.work(chunk_bytes) / work;
  }

 private:
  double speed_;
  std::vector<policy::RateEstimator> estimators_;
};

}  // namespace millrace::sim
