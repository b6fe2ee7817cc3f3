#include "millrace/common/policy/stream_controller.h"

namespace millrace::policy {
namespace {

PlayoutRules rules_for(const Ladder& ladder, PlayoutRules rules) {
  check(ladder.renditions() > 0 && ladder.segments() > 0, "a ladder has something to play");
  rules.fetch = fetch_for(ladder, rules);
  return rules;
}

}  // namespace

StreamController::StreamController(const Ladder& ladder, PlayoutRules rules, Seconds start,
                                   ViewingSeeds seeds)
    : ladder_(ladder),
      rules_(rules_for(ladder, rules)),
      start_(start),
      playout_(ladder.offsets, rules_, start),
      used_(ladder.renditions()) {
  if (rules.abandon) patience_ = Patience::draw(Random(seeds.patience()));
}

SegmentRequest StreamController::take_request(Seconds now) {
  const std::size_t segment = playout_.take_request();
  rendition_ = choose_rendition(segment, now);
  asked_ = now;
  const bool new_rendition = !used_[rendition_];
  used_[rendition_] = true;
  return {segment, rendition_, playout_.deadline(segment), new_rendition};
}

std::size_t StreamController::choose_rendition(std::size_t segment, Seconds now) const {
  if (ladder_.renditions() == 1 || samples_.empty()) return 0;
  const AbrInput input{.ladder = ladder_,
                       .segment = segment,
                       .previous = rendition_,
                       .highest = highest_within(ladder_.bitrates, ceiling_),
                       .buffer = std::max(playout_.deadline(segment) - now, Seconds(0)),
                       .buffer_limit = rules_.buffer,
                       .samples = samples_};
  return std::min(rules_.abr->choose(input), input.highest);
}

Seconds StreamController::arrive(std::size_t segment, std::uint64_t bytes, Seconds now) {
  sums_.least_buffer = std::min(sums_.least_buffer, playout_.deadline(segment) - now);
  const Seconds waited = playout_.arrive(segment, now);
  if (rules_.fetch == Fetch::sequential) add_sample(bytes, now - asked_);
  if (!startup_ &&
      (playout_.complete() || ladder_.offsets[playout_.playable()] > ladder_.offsets.front())) {
    startup_ = now - start_;
    startup_stall_ = playout_.stall();
  }

  const std::size_t previous = std::exchange(last_arrived_rendition_, rendition_);
  sums_.download = now - start_;
  sums_.segments += 1;
  sums_.bytes += bytes;
  sums_.switches += rendition_ != previous ? 1 : 0;
  sums_.bit_per_s += bit_per_s();
  sums_.qoe += segment_qoe(bit_per_s(), ladder_.bitrates[previous], waited);
  if (keeps_history_) {
    sums_.history.push_back(
        {now - start_, ladder_.offsets[segment], buffered(now), waited, bit_per_s(), ceiling_});
  }
  return waited;
}

// A segment from a cache takes no time, and one may be empty. Neither may lead to a division by
// zero.
void StreamController::add_sample(std::uint64_t bytes, Seconds took) {
  if (samples_.size() == kept_samples) samples_.erase(samples_.begin());
  samples_.push_back(8 * static_cast<double>(std::max<std::uint64_t>(bytes, 1)) /
                     std::max(took.count(), 1e-6));
}

Seconds StreamController::leaves_at() const {
  if (!patience_) return forever;
  if (!startup_ || std::max(*startup_, rules_.startup_delay) > patience_->for_startup) {
    return start_ + patience_->for_startup;
  }
  const double cost = patience_->cost_of_stall();
  const Seconds last_position =
      ladder_.length * patience_->interest - (playout_.stall() - startup_stall_) * cost;
  const Seconds edge = ladder_.border(playout_.playable());
  if (last_position < edge) return playout_.time_at(last_position);
  return playout_.complete() ? forever : playout_.time_at(edge) + (last_position - edge) / cost;
}

Seconds StreamController::buffered(Seconds now) const {
  const Seconds played = std::max(playout_.position(now), Seconds(0));
  return std::max(ladder_.border(playout_.playable()) - played, Seconds(0));
}

Seconds StreamController::waiting(Seconds now) const {
  if (playout_.complete()) return {};
  return std::max(now - playout_.deadline(playout_.playable()), Seconds(0));
}

std::optional<double> StreamController::throughput() const {
  return samples_.empty() ? std::nullopt : std::optional(estimate_throughput(samples_));
}

Experience StreamController::experience(Seconds now) const {
  Experience result = sums_;
  result.abandoned = done(now) && leaves_at() != forever;
  now = std::min(now, leaves_at());
  result.startup = startup_.value_or(now - start_);
  result.stall = playout_.stall() + waiting(now);
  if (!playout_.complete()) {
    result.least_buffer =
        std::min(result.least_buffer, playout_.deadline(playout_.playable()) - now);
  }
  result.least_buffer = std::max(result.least_buffer, Seconds(0));
  const auto segments = static_cast<double>(std::max<std::size_t>(result.segments, 1));
  result.bit_per_s /= segments;
  result.qoe = (result.qoe + segment_qoe(0, 0, waiting(now))) / segments;
  return result;
}

}  // namespace millrace::policy
