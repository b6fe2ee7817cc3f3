#include "millrace/common/policy/rate_estimator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace millrace::policy {
namespace {

// A block has both of the first two, or one of the last two.
constexpr Seconds usual_block_time{0.2};
constexpr double usual_block_bytes = 128 * kib;
constexpr Seconds longest_block{1};
constexpr double largest_block = 8 * mib;

constexpr Seconds mean_over{4};
constexpr double real_change = 2;
constexpr double beyond_any_burst = 1.25;

constexpr Seconds between_probes_in_doubt{1};
constexpr Seconds between_probes_while_slow{3};
constexpr Seconds between_probes{30};

}  // namespace

void RateEstimator::observe(std::uint64_t bytes, Seconds busy, Seconds now) {
  block_.bytes += static_cast<double>(bytes);
  block_.time += busy;
  const bool complete = (block_.time >= usual_block_time && block_.bytes >= usual_block_bytes) ||
                        block_.time >= longest_block || block_.bytes >= largest_block;
  if (!complete || block_.bytes == 0 || block_.time == Seconds(0)) return;

  const double before = rate().value_or(0);
  const bool changed = block_.rate() > before * real_change || block_.rate() < before / real_change;
  const double kept = changed || restarted_ ? 0 : std::exp(-block_.time / mean_over);
  mean_ = {mean_.bytes * kept + block_.bytes, mean_.time * kept + block_.time};
  peak_ = std::max(peak_, mean_.rate());
  block_ = {};
  restarted_ = doubted_ = false;
  measured_at_ = now;
}

void RateEstimator::observe_at_least(std::uint64_t bytes, Seconds elapsed) {
  const double shown = static_cast<double>(bytes) / elapsed.count();
  if (!rate()) peak_ = std::max(peak_, shown);
  if (!rate() || shown < *rate() * beyond_any_burst) return;
  mean_ = {shown * usual_block_time.count(), usual_block_time};
  block_ = {};
}

void RateEstimator::replace(std::uint64_t bytes, Seconds busy, Seconds now) {
  *this = {};
  mean_ = {static_cast<double>(bytes), busy};
  measured_at_ = now;
}

void RateEstimator::doubt() {
  if (rate() && !std::exchange(doubted_, true)) block_ = {};
}

void RateEstimator::restart() {
  block_ = {};
  peak_ = 0;
  restarted_ = true;
}

std::optional<double> RateEstimator::rate() const {
  return mean_.bytes > 0 ? std::optional(mean_.rate()) : std::nullopt;
}

bool RateEstimator::wants_probe(Seconds now) const {
  // A server that is in use, and has never been behind, may have far more to give.
  if (!rate()) return peak_ > 0 && now > probed_at_ + between_probes;
  if (doubted_) return now > probed_at_ + between_probes_in_doubt;
  const bool slow = *rate() < peak_ / real_change;
  return now >
         std::max(measured_at_, probed_at_) + (slow ? between_probes_while_slow : between_probes);
}

}  // namespace millrace::policy
