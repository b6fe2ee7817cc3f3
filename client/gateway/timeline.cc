#include "millrace/client/gateway/timeline.h"

#include <algorithm>
#include <limits>

namespace millrace::gateway {

Timeline::Timeline(const records::StripeLayout& layout) {
  if (layout.manifest().tracks().empty()) return;
  by_stripe_.assign(layout.stripes().size(), std::numeric_limits<std::uint32_t>::max());
  for (const auto& track : layout.manifest().tracks()) {
    if (track.kind() != proto::Manifest::Track::SUBTITLES) add_track(layout, track);
  }
  std::array<float, policy::lane_count> highest{};
  for (const Segment& segment : segments_) {
    highest.at(segment.span.lane) = std::max(highest.at(segment.span.lane), segment.bit_rate);
  }
  for (Segment& segment : segments_) {
    segment.top = segment.bit_rate == highest.at(segment.span.lane);
    if (segment.last) segment.span.end = length_;
  }
}

const Timeline::Segment* Timeline::segment_of(std::size_t stripe) const {
  const bool played = stripe < by_stripe_.size() && by_stripe_[stripe] < segments_.size();
  return played ? &segments_[by_stripe_[stripe]] : nullptr;
}

bool Timeline::offers_a_choice() const { return !std::ranges::all_of(segments_, &Segment::top); }

void Timeline::add_track(const records::StripeLayout& layout, const proto::Manifest::Track& track) {
  const std::size_t lane = track.kind() == proto::Manifest::Track::AUDIO ? 1 : 0;
  const std::size_t first = segments_.size();
  Seconds position{};
  std::uint64_t bytes = 0;
  for (const auto& segment : track.segments()) {
    if (segment.initialization()) continue;
    const auto stripes = layout.covering(segment.file(), segment.offset(), segment.size());
    for (std::size_t i = stripes.begin; i < stripes.end; ++i) {
      by_stripe_[i] = static_cast<std::uint32_t>(segments_.size());
    }
    const Seconds start = std::exchange(position, position + Seconds(segment.duration_s()));
    const auto number = static_cast<std::uint32_t>(segments_.size() - first);
    segments_.push_back({{lane, start, position}, stripes, number, 0, false, false});
    bytes += segment.size();
  }
  if (segments_.size() == first) return;
  segments_.back().last = true;
  const double bit_rate =
      position > Seconds(0) ? 8 * static_cast<double>(bytes) / position.count() : 0;
  for (Segment& segment : std::span(segments_).subspan(first)) {
    segment.bit_rate = static_cast<float>(bit_rate);
  }
  length_ = std::max(length_, position);
  mean_segment_ = std::max(mean_segment_, position / static_cast<double>(segments_.size() - first));
  if (track.in_default_viewing()) default_bit_rate_ += bit_rate;
}

}  // namespace millrace::gateway
