// One server's queue and throttle. It has no clock and does no I/O: the chunk server drives it
// from a timer, and the simulator from its list of events.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "millrace/common/policy/scheduling.h"
#include "millrace/common/policy/throttle.h"

namespace millrace::policy {

// Time must not run backwards, and before any call with `now` the caller must have popped every
// service that ends by then.
class ServiceQueue {
 public:
  ServiceQueue(const Throttle& throttle, const SchedulingPolicy& scheduling);

  // Returns the forecast: when the chunk will have been sent, unless later requests overtake it.
  Seconds push(const ChunkRequest& request, Seconds now);

  // When the next service ends; `forever` if the server is idle.
  [[nodiscard]] Seconds next_finish() const { return streams_[soonest_].finish; }

  // What that service sends, and how much of the whole server's time it takes.
  [[nodiscard]] std::pair<std::uint64_t, Seconds> next_service() const {
    const Stream& stream = streams_[soonest_];
    return {stream.serving_bytes, stream.serving_time / throttle_.streams};
  }
  // Ends that service and returns its request's id. The next one starts at its planned end, and
  // not when this is called, so that a late timer does not lower the rate.
  std::uint64_t pop();

  // Drops the waiting requests that `unwanted` picks. A service that has begun runs to its end.
  void cancel_if(const std::function<bool(std::uint64_t id)>& unwanted);

  // Applies to every request whose service has not begun. The number of streams stays.
  void set_throttle(const Throttle& throttle);

  // The seconds of service still to give, averaged over the streams. Background requests count
  // only once they have begun, since a viewer waits for no others.
  [[nodiscard]] Seconds workload(Seconds now) const;

  [[nodiscard]] std::size_t size() const { return size_; }             // Those in service included.
  [[nodiscard]] std::size_t reads() const { return ranker_.reads(); }  // Those with a request here.
  [[nodiscard]] const Throttle& throttle() const { return throttle_; }
  [[nodiscard]] const SchedulingPolicy& scheduling() const { return ranker_.policy(); }

 private:
  struct Waiting {
    double rank;  // Of a background request: its share.
    std::uint64_t arrival;
    std::uint64_t id;
    std::uint64_t read;
    std::uint64_t bytes;
    std::uint64_t draw;
    Seconds service;

    // Reversed, so that the standard heap has the next to be served on top.
    bool operator<(const Waiting& other) const {
      return rank != other.rank ? rank > other.rank : arrival > other.arrival;
    }
  };
  struct Stream {
    std::vector<Waiting> waiting;
    std::deque<Waiting> background;  // The largest share first.
    BackgroundCredit credit;
    std::uint64_t serving = 0;
    std::uint64_t serving_read = 0;
    std::uint64_t serving_bytes = 0;
    Seconds serving_time{};
    Seconds finish = forever;    // Of the service under way.
    Seconds drained = -forever;  // When all but its background will have been served.
  };

  Stream& stream_for(const ChunkRequest& request);
  Waiting join(const ChunkRequest& request);
  void leave(std::uint64_t read);
  void begin(Stream& stream, const Waiting& request, Seconds start);
  void begin_next(Stream& stream);
  void begin_background(Stream& stream);
  static void recount(Stream& stream);
  void find_soonest();

  Throttle throttle_;
  Ranker ranker_;
  std::vector<Stream> streams_;
  std::size_t soonest_ = 0;
  std::size_t size_ = 0;
  std::uint64_t arrivals_ = 0;
};

}  // namespace millrace::policy
