// How long to wait for shards that the coordinator is moving.
#pragma once

#include <cstdint>
#include <limits>
#include <string_view>

#include "millrace/common/base/units.h"

namespace millrace::connection {

// An obstacle is often a server that is restarting, so only one that lasts, while no shard moves,
// is a failure.
class ProgressTimeout {
 public:
  // Give it each of the coordinator's answers.
  [[nodiscard]] bool runs_out(std::uint64_t shards_left, std::string_view obstacle, Seconds now) {
    if (obstacle.empty() || shards_left < shards_left_) last_hope_ = now;
    shards_left_ = shards_left;
    return now > last_hope_ + longest_obstacle;
  }

 private:
  static constexpr Seconds longest_obstacle{15};

  std::uint64_t shards_left_ = std::numeric_limits<std::uint64_t>::max();
  Seconds last_hope_{};
};

}  // namespace millrace::connection
