// How fast a server sends: the law that its service times follow.
#pragma once

#include <cstdint>

#include "millrace/common/base/random.h"
#include "millrace/common/base/units.h"

namespace millrace::policy {

// A chunk takes a fixed time, plus an exponential one, plus a time for each byte. Any of them may
// be zero; with all three zero there is no limit.
struct Throttle {
  Seconds shift{};
  Seconds exponential_mean{};
  Seconds per_byte{};
  // The rate is split into this many equal queues, so each chunk takes this many times as long.
  int streams = 1;

  bool operator==(const Throttle&) const = default;

  [[nodiscard]] bool unlimited() const { return work(1) == Seconds(0); }

  // How much of the whole server's time a chunk uses up, on average.
  [[nodiscard]] Seconds work(std::uint64_t bytes) const {
    return shift + exponential_mean + per_byte * static_cast<double>(bytes);
  }

  // How long one stream takes to send a chunk, on average.
  [[nodiscard]] Seconds mean_service(std::uint64_t bytes) const { return work(bytes) * streams; }

  // How long it takes this time. The same draw gives the same time.
  [[nodiscard]] Seconds service(std::uint64_t bytes, std::uint64_t draw) const {
    const Seconds random_part = exponential_mean * Random(draw).exponential();
    return (shift + random_part + per_byte * static_cast<double>(bytes)) * streams;
  }

  // Every service time multiplied by `factor`.
  [[nodiscard]] Throttle slowed(double factor) const {
    return {shift * factor, exponential_mean * factor, per_byte * factor, streams};
  }
};

// "20 MB/s", "10 ms + Exp(55 ms)" or "unlimited".
std::string describe(const Throttle& throttle);

}  // namespace millrace::policy
