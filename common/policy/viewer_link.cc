#include "millrace/common/policy/viewer_link.h"

#include <algorithm>
#include <cmath>

namespace millrace::policy {

LinkTrace::LinkTrace(std::vector<Period> periods) : periods_(std::move(periods)) {
  for (const Period& period : periods_) {
    starts_.push_back(starts_.back() + period.duration);
    passed_.push_back(passed_.back() + period.bytes_per_s * period.duration.count());
  }
  check(passed_.back() > 0, "a link passes something");
}

std::size_t LinkTrace::period_at(Seconds within_loop) const {
  return std::upper_bound(starts_.begin() + 1, starts_.end() - 1, within_loop) - starts_.begin() -
         1;
}

Seconds LinkTrace::latency(Seconds time) const {
  return periods_[period_at(time - length() * std::floor(time / length()))].latency;
}

Seconds LinkTrace::finish(Seconds start, double bytes) const {
  if (bytes <= 0) return start;
  const Seconds loop_start = length() * std::floor(start / length());
  const std::size_t first = period_at(start - loop_start);
  const double goal = passed_[first] + bytes +
                      periods_[first].bytes_per_s * (start - loop_start - starts_[first]).count();
  const double loops = std::ceil(goal / passed_.back()) - 1;
  // Rounding must not move it into a period in which nothing passes.
  const double rest =
      std::clamp(goal - loops * passed_.back(), std::numeric_limits<double>::min(), passed_.back());
  const std::size_t last = std::ranges::lower_bound(passed_, rest) - passed_.begin() - 1;
  const Seconds within((rest - passed_[last]) / periods_[last].bytes_per_s);
  return std::max(start, loop_start + length() * loops + starts_[last] + within);
}

ViewerLink ViewerLink::at_rate(std::optional<double> bytes_per_s, Fetch fetch) {
  ViewerLink link;
  link.rate_ = bytes_per_s;
  link.queues_ = fetch == Fetch::sequential;
  return link;
}

Seconds ViewerLink::carry(std::uint64_t bytes, Seconds now) {
  Seconds start = trace_ ? now + trace_->latency(now + offset_) : now;
  if (queues_) start = std::max(start, busy_until_);
  if (!trace_) return busy_until_ = start + last_hop_time(bytes, rate_);
  const Seconds finish = trace_->finish(start + offset_, static_cast<double>(bytes)) - offset_;
  return busy_until_ = std::max(start, finish);
}

}  // namespace millrace::policy
