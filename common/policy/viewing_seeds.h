// Every random draw of one viewing, derived from its seed. A real viewing and a simulated one that
// have the same seed meet the same luck, in whatever order their events happen.
#pragma once

#include <cstdint>
#include <optional>

#include "millrace/common/base/random.h"
#include "millrace/common/policy/routing.h"

namespace millrace::policy {

// Stripes are counted in the order in which the viewing asks for them.
struct ViewingSeeds {
  std::uint64_t seed = 0;

  [[nodiscard]] std::uint64_t routing(std::size_t stripe) const {
    return derive_seed(seed, 1, stripe);
  }

  [[nodiscard]] std::uint64_t service(std::size_t stripe, std::size_t shard) const {
    return derive_seed(seed, 2, stripe << 8 | shard);
  }

  // A viewing that keeps its shards also keeps one stream at each of their servers.
  [[nodiscard]] std::optional<std::uint64_t> stream(const RoutingPolicy& policy,
                                                    std::size_t shard) const {
    if (!policy.once_a_viewing) return std::nullopt;
    return derive_seed(seed, 3, shard);
  }

  [[nodiscard]] std::uint64_t patience() const { return derive_seed(seed, 4); }
  [[nodiscard]] std::uint64_t link() const { return derive_seed(seed, 5); }
};

}  // namespace millrace::policy
