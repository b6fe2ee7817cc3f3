#include "millrace/common/transfer/nearest_reader.h"

namespace millrace::transfer {
namespace {

constexpr Seconds between_looks_at_a_site{0.1};
constexpr Seconds time_for_a_hedge{1};  // In which a site with parity may help itself.

}  // namespace

NearestReader::NearestReader(cluster::Cluster& cluster, std::shared_ptr<StoredVideo> video,
                             ReadOptions options)
    : cluster_(cluster),
      video_(std::move(video)),
      options_(std::move(options)),
      nearby_(video_->nearby) {
  reader_.emplace(cluster_, at_a_site() ? nearby_.front().copy : video_, options_);
  options_.newcomer.reset();  // A viewer is admitted once.
}

Task<Status> NearestReader::request(std::vector<StripeRequest> stripes) {
  for (const StripeRequest& wanted : stripes) {
    if (at_a_site()) awaited_.emplace(wanted.number, wanted);
  }
  return reader_->request(std::move(stripes));
}

Task<Result<std::optional<DecodedStripe>>> NearestReader::next(Seconds until) {
  while (true) {
    const Seconds look_at = awaited_.empty() ? forever : steady_now() + between_looks_at_a_site;
    auto decoded = co_await reader_->next(std::min(until, look_at));
    if (decoded && *decoded) {
      awaited_.erase((*decoded)->number);
      hedges_made_good_ = reader_->counts().hedged;
      late_since_ = forever;
      if (mutex_ > 0) ++video_->farther_stripes;
      co_return decoded;
    }
    if (!at_a_site()) co_return decoded;
    if (!decoded || hangs()) {
      if (const Status asked = co_await turn_elsewhere(); !asked) co_return asked.error();
    } else if (steady_now() >= until) {
      co_return decoded;
    }
  }
}

// A chunk is late by the rule of hedging, and no stripe has come since.
bool NearestReader::hangs() {
  if (reader_->counts().hedged > hedges_made_good_)
    late_since_ = std::min(late_since_, steady_now());
  return steady_now() > late_since_ + time_for_a_hedge;
}

Task<Status> NearestReader::turn_elsewhere() {
  earlier_ = counts();
  ++mutex_;
  reader_.emplace(cluster_, at_a_site() ? nearby_[mutex_].copy : video_, options_);
  hedges_made_good_ = 0;
  late_since_ = forever;
  std::vector<StripeRequest> left;
  for (const auto& [number, wanted] : std::exchange(awaited_, {})) left.push_back(wanted);
  return request(std::move(left));
}

ReadCounts NearestReader::counts() const { return earlier_ + reader_->counts(); }

}  // namespace millrace::transfer
