#include "millrace/common/rpc/peer.h"

#include <cmath>

#include "millrace/common/base/text.h"

namespace millrace::rpc {
namespace {

constexpr Seconds quiet_before_ping{0.1};
constexpr Seconds ping_patience{0.2};
constexpr Seconds silence_before_hanging_up{10};
constexpr Seconds suspect_after_failure{1};

proto::Envelope bare_envelope(proto::Envelope::Kind kind, std::uint64_t call = 0) {
  proto::Envelope envelope;
  envelope.set_kind(kind);
  envelope.set_call(call);
  return envelope;
}

}  // namespace

Call::Call(Peer& peer, CompletionQueue& completions, std::uint64_t tag)
    : peer_(peer),
      completions_(completions),
      tag_(tag),
      started_(steady_now()),
      forecast_(started_) {}

Call::~Call() {
  if (!done()) peer_.cancel(*this);
}

void Call::announce() {
  if (done()) ended_ = steady_now();
  completions_.tags.push_back(tag_);
  completions_.signal.notify();
}

bool Peer::suspect() const { return silent_ || steady_now() < failed_at_ + suspect_after_failure; }

bool Peer::receiving() const {
  return channel_ && channel_->in_mid_payload() &&
         steady_now() < channel_->last_heard() + ping_patience;
}

Task<Result<std::string>> Peer::call_raw(std::uint32_t method, std::string request,
                                         CallOptions options) {
  CompletionQueue completions;
  Call call(*this, completions, 0);
  send(method, std::move(request), options.payload, &call);
  const Seconds give_up = call.started() + options.timeout;
  while (!call.done() && steady_now() < give_up) co_await completions.signal.wait(give_up);
  if (!call.done()) co_return out_of_reach("no answer in " + format_duration(options.timeout));
  if (!call.outcome()) co_return call.outcome().error();
  if (options.reply_payload != nullptr) *options.reply_payload = call.payload();
  co_return std::move(call.body_);
}

void Peer::send(std::uint32_t method, std::string request, const Pieces& payload, Call* call) {
  if (!channel_) {
    channel_ = std::make_shared<Channel>(loop_, net::Socket(loop_));
    loop_.spawn(keep_reading(channel_));
    loop_.spawn(keep_watch(channel_));
  }
  proto::Envelope envelope = bare_envelope(proto::Envelope::REQUEST, ++last_number_);
  envelope.set_method(method);
  envelope.set_body(std::move(request));
  channel_->send(envelope, payload);
  if (call == nullptr) return;
  if (calls_.empty()) {
    waiting_since_ = call->started();
    watch_.notify();
  }
  call->number_ = last_number_;
  calls_[last_number_] = call;
  if (silent_) call->announce();
}

void Peer::cancel(const Call& call) {
  if (calls_.erase(call.number_) == 0 || loop_.abandoned()) return;
  channel_->send(bare_envelope(proto::Envelope::CANCEL, call.number_));
}

Task<> Peer::keep_reading(std::shared_ptr<Channel> channel) {
  Status status = co_await channel->connect(address_, credentials_);
  while (status) {
    auto frame = co_await channel->receive();
    if (channel != channel_) co_return;
    if (!frame) {
      status = frame.error();
    } else if (frame->envelope.kind() == proto::Envelope::REFUSAL) {
      status = outcome_of(frame->envelope);
    } else {
      take(std::move(*frame));
    }
  }
  hang_up(channel, status.error());
}

void Peer::take(Frame frame) {
  failed_at_ = -forever;
  silent_ = false;
  const auto found = calls_.find(frame.envelope.call());
  if (found == calls_.end()) {
    discarded_bytes_ += frame.payload.size();
    return;
  }
  Call& call = *found->second;
  if (frame.envelope.kind() == proto::Envelope::FORECAST) {
    const double wait = frame.envelope.forecast_s();
    if (std::isfinite(wait) && wait > 0) call.forecast_ = steady_now() + Seconds(wait);
  } else if (frame.envelope.kind() == proto::Envelope::REPLY) {
    calls_.erase(found);
    call.outcome_ = outcome_of(frame.envelope);
    call.body_ = std::move(*frame.envelope.mutable_body());
    call.payload_ = std::move(frame.payload);
    call.announce();
  }
}

// A paused process, or a cut link, closes no socket. Only a ping tells it from a long queue.
Task<> Peer::keep_watch(std::shared_ptr<Channel> channel) {
  while (channel == channel_) {
    const Seconds ping_at = std::max(channel->last_heard(), waiting_since_) + quiet_before_ping;
    if (const bool too_soon = steady_now() < ping_at; too_soon || calls_.empty()) {
      Task<> pause = too_soon ? net::sleep_until(ping_at) : watch_.wait();
      co_await std::move(pause);
      continue;
    }
    channel->send(bare_envelope(proto::Envelope::PING));
    const Seconds heard_before = channel->last_heard();
    const auto unanswered = [&] {
      return channel == channel_ && channel->last_heard() == heard_before;
    };
    // In short steps, so that time for which this process itself stood still hardly counts.
    constexpr Seconds step = ping_patience / 4;
    for (Seconds waited{}; unanswered(); waited += step) {
      if (waited >= silence_before_hanging_up) {
        hang_up(channel, {ErrorCode::unavailable,
                          "no answer in " + format_duration(silence_before_hanging_up)});
      } else if (waited >= ping_patience && !std::exchange(silent_, true)) {
        for (const auto& [number, call] : calls_) call->announce();
      }
      co_await net::sleep_for(step);
    }
  }
}

void Peer::hang_up(const std::shared_ptr<Channel>& channel, const Error& why) {
  channel->close();
  if (channel != channel_) return;
  channel_.reset();
  failed_at_ = steady_now();
  silent_ = false;
  watch_.notify();
  const Error error =
      why.code != ErrorCode::denied
          ? out_of_reach(why.message)
          : why.within(fmt::format("no access to {} at {}", name_, net::format_address(address_)));
  for (const auto& [number, call] : std::exchange(calls_, {})) {
    call->outcome_ = error;
    call->announce();
  }
}

Error Peer::out_of_reach(const std::string& why) const {
  return make_error(ErrorCode::unavailable, "cannot reach {} at {} ({})", name_,
                    net::format_address(address_), why);
}

}  // namespace millrace::rpc
