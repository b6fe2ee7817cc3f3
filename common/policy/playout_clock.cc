#include "millrace/common/policy/playout_clock.h"

#include <algorithm>

namespace millrace::policy {
namespace {

constexpr Seconds timeline_slack{0.1};  // Renditions round their segments' durations differently.
constexpr double fastest_believed = 2;  // Times the assumed rate.
constexpr Seconds burst_allowed{120};
constexpr Seconds longest_urgent{30};  // A later deadline crowds nobody out.
constexpr double most_segments_elsewhere = 16;
constexpr Seconds longest_idling{60};  // Of a player that is not paused.
constexpr Seconds idling_grace{3};

}  // namespace

PlayoutClock::PlayoutClock(Seconds length, Assumptions assumed, Seconds now)
    : length_(length),
      assumed_(assumed),
      pressed_play_(now),
      now_(now),
      rate_(assumed.rate),
      held_until_(now + assumed.startup_delay / assumed.rate),
      idle_since_(now) {}

Seconds PlayoutClock::request(const MediaSpan& segment, const PlayerHints& hints, Seconds now) {
  advance(now);
  Lane& lane = lanes_.at(segment.lane);
  if (was_served_elsewhere(segment, hints)) lane.asked_until = segment.start;
  if (is_seek(segment)) seek(segment.start);
  if (!lane.active) {
    join(segment);
  } else if (hints.starting && !hints.starved && !under_way_) {
    playing_ = false;  // It wants more than one segment before it begins.
  } else if (playing_) {
    under_way_ = true;
  }
  drop_unused_lanes(segment);
  if (hints.buffer || hints.deadline) {
    follow_report(segment, hints);
  } else if (playing_ && !waiting()) {
    infer_from_idling(segment.end - segment.start);
  }
  // A player that waits for data is not playing either, and may say so.
  rate_ = hints.rate.value_or(assumed_.rate);
  if (hints.starting || hints.starved) rate_ = moving_rate();

  // A segment that it has already, in another rendition, does not change its buffer.
  if (segment.end > lane.asked_until + timeline_slack || segment.start >= lane.asked_until) {
    lane.awaited.push_back(segment.start);
    lane.asked_until = segment.end;
  }
  const Seconds ahead = std::max(segment.start - position_, Seconds(0)) / moving_rate();
  const Seconds due = hints.deadline ? now + *hints.deadline : std::max(now, held_until_) + ahead;
  if ((due - now) * assumed_.rate > longest_urgent) return due;
  return std::max(due, earliest_deadline(segment));
}

void PlayoutClock::deliver(const MediaSpan& segment, Seconds now) {
  advance(now);
  std::erase(lanes_.at(segment.lane).awaited, segment.start);
  idle_since_ = now;
  idle_buffer_ = buffer();
  if (playing_ || idle_buffer_ == Seconds(0)) return;
  playing_ = true;
  // A start-up delay is a promise, as in Playout. Other players begin when they can.
  if (!startup_ && assumed_.startup_delay > Seconds(0)) {
    stall_ += std::max(now - held_until_, Seconds(0)) * assumed_.rate;
  }
  if (!under_way_) startup_ = (now - pressed_play_) * assumed_.rate;
}

void PlayoutClock::abandon(const MediaSpan& segment, Seconds now) {
  advance(now);
  Lane& lane = lanes_.at(segment.lane);
  if (std::erase(lane.awaited, segment.start) > 0) {
    lane.asked_until = std::min(lane.asked_until, segment.start);
  }
  idle_since_ = now;
  idle_buffer_ = buffer();
}

void PlayoutClock::advance(Seconds now) {
  const Seconds elapsed = now - std::max(now_, held_until_);
  now_ = now;
  if (!playing_ || rate_ == 0 || elapsed <= Seconds(0)) return;
  const Seconds left = buffer();
  if (elapsed * rate_ < left) {
    position_ += elapsed * rate_;
    return;
  }
  position_ = std::max(position_, buffered_until());
  if (waiting()) stall_ += (elapsed - left / rate_) * assumed_.rate;
}

Seconds PlayoutClock::buffer() const { return std::max(buffered_until() - position_, Seconds(0)); }

double PlayoutClock::believed_rate() const {
  return std::clamp(moving_rate(), assumed_.rate, fastest_believed * assumed_.rate);
}

bool PlayoutClock::watching() const {
  const Seconds lasts = std::min(idle_buffer_, longest_idling) / believed_rate() + idling_grace;
  return waiting() || (!ended() && now_ < std::max(idle_since_, held_until_) + lasts);
}

Seconds PlayoutClock::Lane::buffered_until() const {
  return awaited.empty() ? asked_until : std::min(std::ranges::min(awaited), asked_until);
}

Seconds PlayoutClock::buffered_until() const {
  Seconds until = forever;
  for (const Lane& lane : lanes_) {
    if (lane.active) until = std::min(until, lane.buffered_until());
  }
  return until == forever ? position_ : until;
}

bool PlayoutClock::waiting() const {
  return std::ranges::any_of(lanes_, [](const Lane& lane) { return !lane.awaited.empty(); });
}

// A cache or another gateway may have sent the segments between. After a seek there is no buffer.
bool PlayoutClock::was_served_elsewhere(const MediaSpan& segment, const PlayerHints& hints) const {
  const Lane& lane = lanes_.at(segment.lane);
  const Seconds gap = segment.start - lane.asked_until;
  if (!lane.active || gap <= timeline_slack) return false;
  const bool is_near = gap <= most_segments_elsewhere * (segment.end - segment.start);
  return hints.buffer > Seconds(0) || (hints.starved && is_near);
}

bool PlayoutClock::is_seek(const MediaSpan& segment) const {
  const Lane& lane = lanes_.at(segment.lane);
  if (!lane.active) return std::ranges::none_of(lanes_, &Lane::active);
  const bool played = segment.end <= position_ && segment.end + timeline_slack < lane.asked_until;
  return played || segment.start > lane.asked_until + timeline_slack;
}

void PlayoutClock::seek(Seconds position) {
  lanes_ = {};
  position_ = began_at_ = position;
  playing_ = false;
  under_way_ = under_way_ || startup_.has_value();
  if (last_report_) last_report_->at = forever;
}

// A player that asks for its tracks in turn has not begun before it has the last of them.
void PlayoutClock::join(const MediaSpan& segment) {
  lanes_.at(segment.lane) = {.active = true, .asked_until = segment.start};
  if (segment.start - began_at_ >= segment.end - segment.start) return;
  playing_ = false;
  position_ = std::max(began_at_, segment.start);
}

// A player may look at a track, and then play without it.
void PlayoutClock::drop_unused_lanes(const MediaSpan& segment) {
  const Seconds far_behind = segment.start - 3 * (segment.end - segment.start);
  for (Lane& lane : lanes_) {
    if (lane.awaited.empty() && lane.asked_until <= position_ && lane.asked_until < far_behind) {
      lane.active = false;
    }
  }
}

void PlayoutClock::follow_report(const MediaSpan& segment, const PlayerHints& hints) {
  const double rate = hints.rate.value_or(0) > 0 ? *hints.rate : assumed_.rate;
  const Seconds position = hints.buffer ? lanes_.at(segment.lane).buffered_until() - *hints.buffer
                                        : segment.start - *hints.deadline * rate;
  position_ = std::max(position, Seconds(0));

  // We see a segment leave, not arrive, so the player may have stalled for longer than we counted.
  if (hints.starved && last_report_ && last_report_->at < now_) {
    const Seconds moved = std::max(position_ - last_report_->position, Seconds(0));
    const Seconds stood = now_ - last_report_->at - moved / moving_rate();
    stall_ = std::max(stall_, last_report_->stall + stood * assumed_.rate);
  }
  // Before it begins, a deadline beyond its buffer is the rest of its start-up delay.
  if (hints.deadline && position_ <= began_at_) {
    held_until_ = now_ + *hints.deadline - (segment.start - position_) / rate;
  }
  const bool moving = playing_ && (hints.rate != 0.0 || hints.starved);
  last_report_ = {moving ? std::max(now_, held_until_) : forever, position_, stall_};
}

// A player stops asking when its buffer is full, and asks again at a level of its choice. If it
// has idled past that level it was paused; if it asks beyond a full buffer it has skipped ahead.
void PlayoutClock::infer_from_idling(Seconds segment_length) {
  const Seconds idled = (now_ - idle_since_) * moving_rate();
  Seconds level = buffer();
  if (idled >= segment_length / 2) {
    if (level == Seconds(0) && !refill_buffer_)
      level = std::max(level, idle_buffer_ - segment_length);
    refill_buffer_ = std::max(refill_buffer_.value_or(level), level);
    full_buffer_ = std::max(full_buffer_.value_or(idle_buffer_), idle_buffer_);
    if (idled > 1.5 * segment_length) level = std::min(*refill_buffer_, idle_buffer_);
  } else if (full_buffer_ && level > *full_buffer_) {
    level = *full_buffer_ - segment_length;
  }
  if (level != buffer()) position_ = buffered_until() - std::max(level, Seconds(0));
}

// A token bucket. Sound is small beside the picture, so each lane pays for half if there are two.
Seconds PlayoutClock::earliest_deadline(const MediaSpan& segment) {
  const double fastest = fastest_believed * assumed_.rate;
  paid_until_ = std::max(paid_until_, now_ - burst_allowed / fastest);
  Lane& lane = lanes_.at(segment.lane);
  if (lane.charged != segment.start) {
    const auto lanes = static_cast<double>(std::ranges::count_if(lanes_, &Lane::active));
    paid_until_ += (segment.end - segment.start) / fastest / lanes;
    lane.charged = segment.start;
  }
  return paid_until_;
}

}  // namespace millrace::policy
