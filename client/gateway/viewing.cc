#include "millrace/client/gateway/viewing.h"

#include "millrace/common/records/redundancy.h"

namespace millrace::gateway {
namespace {

policy::PlayoutClock::Assumptions assumptions_of(const proto::ViewingPolicy& policy) {
  return {policy.playback_rate() > 0 ? policy.playback_rate() : 1,
          Seconds(policy.startup_delay_s())};
}

}  // namespace

std::uint64_t viewing_number(std::uint64_t token, const VideoIndex& index) {
  return derive_seed(token, number_of(records::original_upload_of(index.stored()->record)));
}

Viewing::Viewing(std::uint64_t own_token, std::shared_ptr<const VideoIndex> video, Seconds now)
    : token(own_token),
      number(viewing_number(token, *video)),
      index(std::move(video)),
      clock(index->timeline().length(), assumptions_of(policy()), now),
      last_request(now) {}

bool Viewing::has_all() const {
  constexpr Seconds rounding{0.001};
  return clock.position() + clock.buffer() >= index->timeline().length() - rounding;
}

void Viewing::press_play(Seconds now) {
  clock = policy::PlayoutClock(index->timeline().length(), assumptions_of(policy()), now);
}

void Viewing::follow(const proto::ViewingAdvice& advice) {
  ceiling = advice.has_ceiling_bit_per_s() ? advice.ceiling_bit_per_s() : policy::no_ceiling;
}

proto::ViewingReport Viewing::report() const {
  const Timeline& timeline = index->timeline();
  proto::ViewingReport news;
  news.set_viewing(number);
  news.set_id(session_id);
  news.set_video(index->stored()->record.name());
  news.set_length_s(timeline.length().count());
  news.set_segment_length_s(timeline.mean_segment().count());
  news.set_segments(segments);
  news.set_position_s(clock.position().count());
  news.set_buffer_s(clock.buffer().count());
  news.set_stall_s(clock.stall().count());
  if (clock.startup()) news.set_startup_s(clock.startup()->count());
  if (predicted_stall) news.set_predicted_stall_s(predicted_stall->count());
  news.set_inferred(!clock.reported());
  news.set_finished(!clock.watching());
  news.set_playback_rate(clock.believed_rate());
  news.set_offload(index->offload());

  const double bit_rate = lanes[0].bit_rate + lanes[1].bit_rate;
  news.set_bitrate_bit_per_s(bit_rate > 0 ? bit_rate : timeline.default_bit_rate());
  if (!guided()) return news;
  for (const double rung : index->rungs().averages()) {
    if (rung <= highest_listed) news.add_ladder_bit_per_s(rung);
  }
  return news;
}

}  // namespace millrace::gateway
