#include "millrace/coordinator/demand.h"

#include <cmath>

#include "millrace/common/policy/headroom.h"
#include "millrace/coordinator/viewings.h"

namespace millrace::coordinator {
namespace {

constexpr double least_origin_share = 0.01;  // A cache's luck does not last for ever.
constexpr Seconds usual_segment{4};
constexpr Seconds shortest_wait{1};
constexpr Seconds longest_wait{30};

double playback_rate_of(const proto::ViewingReport& report) {
  return report.playback_rate() > 0 ? std::clamp(report.playback_rate(), 1e-3, 1e4) : 1;
}

policy::Supply supply_of(std::span<const Demand::Origin> origins, double origin_share) {
  policy::Supply supply;
  for (const auto& [speed, workload, chunk_bytes] : origins) {
    supply.add_server(speed.slowed(origin_share), workload, chunk_bytes);
  }
  return supply;
}

}  // namespace

void Demand::Rates::add(const Rates& more, double times) {
  played += times * more.played;
  from_origins += times * more.from_origins;
  least += times * more.least;
}

Demand::Rates Demand::rates_of(const proto::ViewingReport& report, bool guided) {
  const double speed = playback_rate_of(report);
  const double share = std::clamp(1 - report.offload(), least_origin_share, 1.0);
  const double played = speed * std::max(report.bitrate_bit_per_s(), 0.0);
  const bool can_fall = guided && !report.ladder_bit_per_s().empty();
  return {played, share * played, share * (can_fall ? speed * report.ladder_bit_per_s(0) : played)};
}

void Demand::take(const proto::ViewingReport& report, bool guided, Seconds now, Seconds until) {
  if (members_.size() >= max_viewings && !counts(report.viewing())) return;
  Member& member = members_[report.viewing()];
  total_.add(member.rates, -1);
  if (report.finished()) {
    guidance_.leave(report.viewing());
    members_.erase(report.viewing());
    return;
  }
  member.rates = rates_of(report, guided);
  total_.add(member.rates, 1);
  const double speed = playback_rate_of(report);
  const Seconds segment(report.segment_length_s());
  member.segment = (segment > Seconds(0) ? segment : usual_segment) / speed;
  member.ends = now + Seconds(report.length_s() - report.position_s()) / speed;
  member.counts_until = until;
  guide(report, guided, member, now);
}

// A viewing joins anew if its ladder or its speed has changed.
void Demand::guide(const proto::ViewingReport& report, bool guided, Member& member, Seconds now) {
  constexpr double rounding = 0.05;
  std::vector<double> ladder;
  if (guided && report.position_s() + report.buffer_s() < report.length_s() - rounding) {
    ladder.assign(report.ladder_bit_per_s().begin(), report.ladder_bit_per_s().end());
    if (ladder.empty()) ladder = {std::max(report.bitrate_bit_per_s(), 1.0)};
  }
  const double speed = playback_rate_of(report);
  if (ladder == member.ladder && speed == member.playback_rate) return;
  guidance_.leave(report.viewing());
  member.ladder = ladder;
  member.playback_rate = speed;
  for (double& rung : ladder) rung *= speed;
  if (!ladder.empty()) guidance_.join(report.viewing(), ladder, member.segment, now);
}

Seconds Demand::update(std::span<const Origin> origins, Seconds now) {
  std::erase_if(members_, [&](const auto& entry) {
    if (entry.second.counts_until < now) guidance_.leave(entry.first);
    return entry.second.counts_until < now;
  });
  total_ = {};
  next_end_ = longest_wait;
  Seconds segments{};
  for (const auto& [viewing, member] : members_) {
    total_.add(member.rates, 1);
    next_end_ = std::min(next_end_, member.ends - now);
    segments += member.segment;
  }
  capacity_ = supply_of(origins, 1).bit_per_s();
  // What caches and edges send is as good to the viewers as more capacity.
  guidance_.update(supply_of(origins, total_.played > 0 ? total_.from_origins / total_.played : 1),
                   now);

  constexpr Seconds longest_pause{1};
  if (members_.empty()) return longest_pause;
  const auto count = static_cast<double>(members_.size());
  usual_least_ = total_.least / count;
  const Seconds affordable = Seconds(0.05) + Seconds(20e-6) * count;
  return std::max(std::min(segments / count / 4, longest_pause), affordable);
}

proto::ViewingAdvice Demand::advice_for(std::uint64_t viewing) const {
  proto::ViewingAdvice advice;
  const double ceiling = guidance_.ceiling(viewing);
  if (ceiling == policy::no_ceiling) return advice;
  const Member& member = members_.at(viewing);
  for (const double rung : member.ladder) {
    if (rung * member.playback_rate <= ceiling) advice.set_ceiling_bit_per_s(rung);
  }
  return advice;
}

// With nobody watching, a longer wait would bring no more room.
Seconds Demand::wait_for_room(const proto::ViewingReport& newcomer, bool guided) const {
  const bool fits = rates_of(newcomer, guided).least <= policy::headroom(capacity_, total_.least);
  return fits || members_.empty() ? Seconds(0) : std::max(next_end_, shortest_wait);
}

bool Demand::can_make_room() const {
  return guidance_.viewings() > 0 && usual_least_ > 0 && guidance_.can_make_room(usual_least_);
}

void Demand::describe(proto::Audience& audience, double usual_bit_rate) const {
  for (auto& listed : *audience.mutable_viewings()) {
    *listed.mutable_advice() = advice_for(listed.report().viewing());
  }
  audience.set_capped(std::ranges::count_if(members_, [&](const auto& entry) {
    return entry.second.ladder.size() > 1 && guidance_.ceiling(entry.first) != policy::no_ceiling;
  }));
  audience.set_demand_bit_per_s(std::max(total_.from_origins, 0.0));
  if (capacity_ == policy::no_ceiling) return;
  audience.set_capacity_bit_per_s(capacity_);
  const double each = usual_least_ > 0 ? usual_least_ : usual_bit_rate;
  if (each < 1) return;
  audience.set_room_for_viewers(
      static_cast<std::uint64_t>(std::min(policy::headroom(capacity_, total_.least) / each, 1e15)));
}

}  // namespace millrace::coordinator
