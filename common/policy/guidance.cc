#include "millrace/common/policy/guidance.h"

#include <cmath>
#include <queue>
#include <tuple>

namespace millrace::policy {
namespace {

// These five are in segments.
constexpr double hold_time = 8;   // A ceiling rises only after it has stood this long.
constexpr double turn_time = 40;  // After this long well below the share, it is a viewing's turn.
constexpr double wanted_backlog = 0.2;  // Keeps the servers busy, and delays a newcomer little.
constexpr double drain_time = 4;        // A backlog beyond that is worked off in this time.
constexpr double learning_time = 200;

constexpr double budget_tolerance = 0.03;  // Buffers absorb this much, until newcomers correct it.
constexpr double share_tolerance = 1.15;

}  // namespace

void Supply::add_server(const Throttle& speed, Seconds workload,
                        std::uint64_t typical_chunk_bytes) {
  if (speed.unlimited()) {
    bit_per_s_ = no_ceiling;
    return;
  }
  const std::uint64_t bytes = std::max<std::uint64_t>(typical_chunk_bytes, 1);
  const double rate = 8 * static_cast<double>(bytes) / speed.work(bytes).count();
  bit_per_s_ += rate;
  waiting_bits_ += rate * workload.count();
}

Seconds Supply::backlog() const { return Seconds(bit_per_s_ > 0 ? waiting_bits_ / bit_per_s_ : 0); }

void Guidance::join(ViewingId id, std::span<const double> bitrates, Seconds segment, Seconds now) {
  check(!bitrates.empty(), "a viewing has a rendition");
  if (viewings_.contains(id)) return;
  Guided viewing{.bitrates = {bitrates.begin(), bitrates.end()},
                 .segment = segment,
                 .changed = now,
                 .rendition = highest_within(bitrates, share_)};
  if (!viewing.at_top() && granted_ + bitrates[viewing.rendition + 1] <= budget_) {
    ++viewing.rendition;
  }
  granted_ += viewing.bit_per_s();
  lowest_ += bitrates.front();
  viewings_.emplace(id, std::move(viewing));
}

void Guidance::leave(ViewingId id) {
  const auto gone = viewings_.extract(id);
  if (!gone) return;
  granted_ -= gone.mapped().bit_per_s();
  lowest_ -= gone.mapped().bitrates.front();
}

void Guidance::update(const Supply& supply, Seconds now) {
  set_budget(supply, now);
  share_ = equal_share();
  keep_near_share(now);
  lower_until(budget_ * (1 + budget_tolerance), now);
  raise_until(budget_ * (1 - budget_tolerance), now);
}

double Guidance::ceiling(ViewingId id) const {
  const auto found = viewings_.find(id);
  return found == viewings_.end() || found->second.at_top() ? no_ceiling
                                                            : found->second.bit_per_s();
}

bool Guidance::can_make_room(double lowest_bit_per_s) const {
  const bool some_can_fall = granted_ - lowest_ >= lowest_bit_per_s;
  return some_can_fall && lowest_ + lowest_bit_per_s <= capacity_;
}

// Viewers seldom take exactly their ceilings: some fill their buffers, some are held back by their
// own links, and some are served by caches. The backlog shows the difference.
void Guidance::set_budget(const Supply& supply, Seconds now) {
  const Seconds elapsed = std::max(now - std::exchange(updated_, now), Seconds(0));
  Seconds segments{};
  bool anyone_limited = false;
  granted_ = lowest_ = 0;  // Summed anew, so that rounding errors do not add up.
  for (const auto& [id, viewing] : viewings_) {
    segments += viewing.segment;
    anyone_limited |= !viewing.at_top();
    granted_ += viewing.bit_per_s();
    lowest_ += viewing.bitrates.front();
  }
  budget_ = capacity_ = supply.bit_per_s();
  if (segments <= Seconds(0) || capacity_ == no_ceiling) return;

  const Seconds segment = segments / static_cast<double>(viewings_.size());
  const double backlog = std::min(supply.backlog() / segment, 2.0);
  learn_scale(backlog, std::min(elapsed / segment, 1.0), anyone_limited);
  budget_ *= scale_ * (1 - (backlog - wanted_backlog) / drain_time);
}

// The backlog and the time since the last call are in segments.
void Guidance::learn_scale(double backlog, double elapsed, bool anyone_limited) {
  usual_backlog_ += (backlog - usual_backlog_) * elapsed / drain_time;
  const double step = elapsed / learning_time;
  if (!anyone_limited && capacity_ * scale_ > granted_ * share_tolerance) {
    scale_ += (1 - scale_) * step;
  } else if (usual_backlog_ < wanted_backlog) {
    // A backlog shrinks much faster than the load does, so a tiny one means a lot of room.
    const double room = wanted_backlog / std::max(usual_backlog_, wanted_backlog / 20) - 1;
    scale_ = std::min(scale_ * (1 + wanted_backlog * room * step), 100.0);
  } else if (granted_ > lowest_) {
    // Room that has gone, as when a cache is lost, is unlearned as quickly as it was learned.
    const double haste = scale_ > 1 ? usual_backlog_ / wanted_backlog : 1;
    scale_ = std::max(scale_ * (1 - (usual_backlog_ - wanted_backlog) * haste * step), 0.25);
  }
}

// Max-min fairness: what a viewing cannot use, even at its top, is shared among the others.
double Guidance::equal_share() const {
  std::vector<double> tops;
  tops.reserve(viewings_.size());
  for (const auto& [id, viewing] : viewings_) tops.push_back(viewing.bitrates.back());
  std::ranges::sort(tops);
  double left = budget_;
  for (std::size_t i = 0; i < tops.size(); ++i) {
    const double share = left / static_cast<double>(tops.size() - i);
    if (tops[i] > share) return share;
    left -= tops[i];
  }
  return no_ceiling;
}

void Guidance::keep_near_share(Seconds now) {
  for (auto& [id, viewing] : viewings_) {
    if (now < viewing.changed + hold_time * viewing.segment) continue;
    const std::size_t below = highest_within(viewing.bitrates, share_ / share_tolerance);
    const bool its_turn = now > viewing.changed + turn_time * viewing.segment &&
                          !viewing.at_top() && viewing.bit_per_s() <= share_ / share_tolerance;
    const std::size_t least = std::max(below, its_turn ? viewing.rendition + 1 : 0);
    const std::size_t most = highest_within(viewing.bitrates, share_ * share_tolerance) + 1;
    move(viewing, std::clamp(viewing.rendition, least, most), now);
  }
}

// The highest first, and of those the one that has had its ceiling longest.
void Guidance::lower_until(double total, Seconds now) {
  if (granted_ <= total) return;
  std::priority_queue<std::tuple<double, Seconds, ViewingId>> candidates;
  for (const auto& [id, viewing] : viewings_) {
    if (viewing.rendition > 0) candidates.emplace(viewing.bit_per_s(), -viewing.changed, id);
  }
  while (granted_ > total && !candidates.empty()) {
    const ViewingId id = std::get<ViewingId>(candidates.top());
    candidates.pop();
    Guided& viewing = viewings_.at(id);
    move(viewing, viewing.rendition - 1, now);
    if (viewing.rendition > 0) candidates.emplace(viewing.bit_per_s(), -now, id);
  }
}

// The lowest first, and of those the one that has had its ceiling longest.
void Guidance::raise_until(double total, Seconds now) {
  if (granted_ >= total) return;
  std::vector<Guided*> candidates;
  for (auto& [id, viewing] : viewings_) {
    const bool held = now < viewing.changed + hold_time * viewing.segment;
    if (!held && !viewing.at_top() && viewing.bit_per_s() <= share_) candidates.push_back(&viewing);
  }
  std::ranges::stable_sort(candidates, {}, [](const Guided* viewing) {
    return std::pair(viewing->bit_per_s(), viewing->changed);
  });
  for (Guided* viewing : candidates) {
    const double step = viewing->bitrates[viewing->rendition + 1] - viewing->bit_per_s();
    if (granted_ >= total || granted_ + step > budget_) return;
    move(*viewing, viewing->rendition + 1, now);
  }
}

void Guidance::move(Guided& viewing, std::size_t rendition, Seconds now) {
  if (rendition == viewing.rendition) return;
  granted_ += viewing.bitrates[rendition] - viewing.bit_per_s();
  viewing.rendition = rendition;
  viewing.changed = now;
}

}  // namespace millrace::policy
