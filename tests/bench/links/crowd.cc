#include "millrace/tests/bench/links/crowd.h"

#include <fmt/format.h>

#include "millrace/common/base/random.h"
#include "millrace/common/http/client.h"
#include "millrace/common/net/task_group.h"
#include "millrace/common/net/wait.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

// On the real clock.
constexpr Seconds segment_time = Seconds(4) / crowd_speed;
constexpr Seconds startup_delay = Seconds(4) / crowd_speed;
constexpr Seconds buffer = Seconds(30) / crowd_speed;
constexpr Seconds stall_that_counts = Seconds(1) / crowd_speed;
constexpr Seconds longest_wait{10};  // Then the viewer leaves.

// Each has a connection of its own.
Task<> view(net::Loop& loop, std::uint16_t gateway, std::size_t video, Seconds arrival,
            std::size_t* stalled) {
  http::Client client(loop, {.port = gateway});
  Seconds due = arrival + startup_delay;
  Seconds stall{};
  for (int segment = 0; segment < crowd_segments && stall < longest_wait; ++segment) {
    co_await net::sleep_until(due - buffer);
    const http::ClientRequest request{.target = fmt::format("/videos/v{}/{}.ts", video, segment)};
    const auto response = co_await client.ask(request, longest_wait);
    const bool whole = response && response->body.size() == crowd_segment_bytes;
    const bool had_stalled = stall >= stall_that_counts;
    stall += whole ? std::max(steady_now() - due, Seconds(0)) : forever;
    if (stalled != nullptr && !had_stalled && stall >= stall_that_counts) ++*stalled;
    due = std::max(due, steady_now()) + segment_time;
  }
}

Task<Result<Stalls>> let_in(net::Loop& loop, const Crowd& crowd) {
  const double a_second = crowd.bytes_per_second / (crowd_segments * crowd_segment_bytes);
  const auto count = static_cast<std::size_t>(a_second * crowd.arrivals_last.count());
  Stalls stalls{.viewers = count - count / 5};
  net::TaskGroup viewers(loop);
  Random random(crowd.seed);
  Seconds arrival = steady_now();
  for (std::size_t i = 0; i < count; ++i) {
    co_await net::sleep_until(arrival);
    viewers.spawn(view(loop, crowd.gateway, random.below(crowd_videos), arrival,
                       i < count / 5 ? nullptr : &stalls.stalled));
    arrival += Seconds((crowd.poisson ? random.exponential() : 1) / a_second);
    if (crowd.stop_past_one_percent && !stalls.acceptable()) {
      viewers.cancel();
      break;
    }
  }
  co_await viewers.join();
  co_return stalls;
}

}  // namespace

void put_crowd_videos(const test::ShapedCluster& cluster, const std::string& code) {
  for (int video = 0; video < crowd_videos; ++video) {
    cluster.put_video(fmt::format("v{}", video), crowd_segments, crowd_segment_bytes, code);
  }
}

Stalls watch(const Crowd& crowd) {
  net::Loop loop;
  const auto stalls = loop.finish(let_in(loop, crowd));
  loop.abandon_tasks();
  return test::must(stalls);
}

}  // namespace millrace::bench
