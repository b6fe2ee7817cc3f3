// Keeps a gateway that is short of CPU from asking for more than it can receive.
//
// Such a gateway falls behind some servers more than others. It would then hold the early chunks of
// every waiting stripe in memory, which makes it slower still. So beyond a small window, fetches
// wait here in order, and start only while the loop has time to spare. When the servers or the
// links are the limit, it has. The queues then form at the servers, where routing and admission see
// them.
#pragma once

#include <functional>
#include <list>

#include "millrace/common/net/loop.h"
#include "millrace/common/net/wait.h"

namespace millrace::gateway {

// It must outlive its places and the loop's tasks.
class FetchWindow {
 public:
  static constexpr std::uint64_t window_bytes = 16 * mib;
  // The line moves at least this often, so that stripes on a slow server cannot block the others.
  static constexpr Seconds longest_standstill{0.02};

  // In the line or in the window, until it is destroyed.
  using Place = std::shared_ptr<void>;

  explicit FetchWindow(net::Loop& loop) : loop_(loop) {}

  // Calls `start`, now or later, unless the place is destroyed first.
  [[nodiscard]] Place enter(std::uint64_t bytes, std::function<void()> start);

  [[nodiscard]] std::size_t waiting() const { return line_.size(); }

 private:
  struct Fetch {
    std::uint64_t bytes;
    std::function<void()> start;  // Empty once it has been called.
  };

  Task<> work_off_the_line();
  void start_up_to(std::uint64_t bytes);
  void leave(std::list<Fetch>::iterator fetch);

  net::Loop& loop_;
  std::list<Fetch> line_;
  std::list<Fetch> started_;
  std::uint64_t started_bytes_ = 0;
  Seconds last_start_{};
  bool working_ = false;
  Seconds next_look_{};  // At whether the loop has time to spare.
  net::AsyncCondition one_ended_;
};

}  // namespace millrace::gateway
