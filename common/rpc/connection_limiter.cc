#include "millrace/common/rpc/connection_limiter.h"

#include <algorithm>

namespace millrace::rpc {

void ConnectionLimiter::arrive(ConnectionId id, std::shared_ptr<Channel> channel) {
  if (unauthenticated_.size() >= limits_.unauthenticated) close_oldest_unauthenticated();
  unauthenticated_.emplace(id, Entry{std::move(channel), steady_now()});
}

Status ConnectionLimiter::admit(ConnectionId id) {
  if (authenticated_.size() >= limits_.authenticated) {
    const auto heard = [](const auto& member) {
      return std::max(member.second.arrived, member.second.channel->last_heard());
    };
    const auto idlest = std::ranges::min_element(authenticated_, {}, heard);
    if (steady_now() < heard(*idlest) + limits_.idle_when_full) {
      return make_error(ErrorCode::unavailable, "it already has its {} connections",
                        limits_.authenticated);
    }
    idlest->second.channel->close();
    authenticated_.erase(idlest);
  }
  authenticated_.insert(unauthenticated_.extract(id));
  return {};
}

void ConnectionLimiter::leave(ConnectionId id) {
  unauthenticated_.erase(id);
  authenticated_.erase(id);
}

Task<> ConnectionLimiter::enforce_timeouts() {
  while (true) {
    const Seconds now = steady_now();
    const Seconds oldest =
        unauthenticated_.empty() ? now : unauthenticated_.begin()->second.arrived;
    if (oldest + limits_.time_to_authenticate > now) {
      co_await net::sleep_until(oldest + limits_.time_to_authenticate);
    } else {
      close_oldest_unauthenticated();
    }
  }
}

void ConnectionLimiter::close_oldest_unauthenticated() {
  unauthenticated_.extract(unauthenticated_.begin()).mapped().channel->close();
}

}  // namespace millrace::rpc
