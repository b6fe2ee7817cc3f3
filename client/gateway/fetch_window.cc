#include "millrace/client/gateway/fetch_window.h"

#include <boost/asio/post.hpp>
#include <boost/asio/use_awaitable.hpp>

namespace millrace::gateway {
namespace {

// Fetches start in groups, so that one write to a server asks it for several chunks.
constexpr std::uint64_t refill_at = FetchWindow::window_bytes / 2;

// The window grows by this much each time that the loop is found to have time to spare.
constexpr std::uint64_t bytes_a_look = 4 * mib;
constexpr Seconds between_looks{0.001};
constexpr Seconds longest_idle_turn{100e-6};

// The second turn of the loop comes after it has handled all sockets that were ready.
Task<bool> loop_has_time_to_spare() {
  const Seconds before = steady_now();
  for (int turn = 0; turn < 2; ++turn) co_await boost::asio::post(boost::asio::use_awaitable);
  co_return steady_now() - before < longest_idle_turn;
}

}  // namespace

FetchWindow::Place FetchWindow::enter(std::uint64_t bytes, std::function<void()> start) {
  const auto fetch = line_.insert(line_.end(), {bytes, std::move(start)});
  Place place(this, [fetch](FetchWindow* window) { window->leave(fetch); });
  if (!working_) start_up_to(window_bytes);
  if (!line_.empty() && !std::exchange(working_, true)) loop_.spawn(work_off_the_line());
  return place;
}

Task<> FetchWindow::work_off_the_line() {
  while (!line_.empty()) {
    co_await one_ended_.wait(next_look_);
    if (steady_now() >= next_look_) {
      const bool spare = co_await loop_has_time_to_spare();
      if (spare || steady_now() > last_start_ + longest_standstill)
        start_up_to(started_bytes_ + bytes_a_look);
      next_look_ = steady_now() + between_looks;
    }
    if (started_bytes_ <= refill_at) start_up_to(window_bytes);
  }
  working_ = false;
}

void FetchWindow::start_up_to(std::uint64_t bytes) {
  while (!line_.empty() && started_bytes_ < bytes) {
    started_.splice(started_.end(), line_, line_.begin());
    started_bytes_ += started_.back().bytes;
    last_start_ = steady_now();
    std::exchange(started_.back().start, nullptr)();
  }
}

void FetchWindow::leave(std::list<Fetch>::iterator fetch) {
  if (fetch->start) {
    line_.erase(fetch);
    return;
  }
  started_bytes_ -= fetch->bytes;
  started_.erase(fetch);
  if (started_bytes_ <= refill_at && !loop_.abandoned()) one_ended_.notify();
}

}  // namespace millrace::gateway
