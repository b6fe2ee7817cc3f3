#include "millrace/common/policy/site_room.h"

#include <algorithm>
#include <map>

namespace millrace::policy {

std::uint64_t most_promised(std::span<const Promise> promises, Period period) {
  std::map<Seconds, std::int64_t> changes;
  for (const auto& [promised, bytes] : promises) {
    if (!promised.overlaps(period)) continue;
    changes[promised.from] += static_cast<std::int64_t>(bytes);
    changes[promised.until] -= static_cast<std::int64_t>(bytes);
  }
  std::int64_t most = 0;
  for (std::int64_t held = 0; const auto& [moment, change] : changes)
    most = std::max(most, held += change);
  return most;
}

std::vector<std::size_t> lay_site_copy(Code original, std::uint64_t shard_bytes, bool protect,
                                       std::span<std::uint64_t> rooms) {
  const std::size_t servers =
      std::ranges::count_if(rooms, [&](std::uint64_t room) { return room >= shard_bytes; });
  std::size_t parity = protect && servers >= 3 ? (original.data + servers - 2) / (servers - 1) : 0;
  if (parity > original.parity) parity = 0;

  // Each shard goes where the copy has the fewest so far, and then where there is the most room.
  std::vector<std::size_t> held(rooms.size());
  std::vector<std::size_t> chosen;
  const auto left = [&](std::size_t i) { return rooms[i] - held[i] * shard_bytes; };
  while (chosen.size() < original.data + parity) {
    std::size_t best = rooms.size();
    for (std::size_t i = 0; i < rooms.size(); ++i) {
      if (left(i) < shard_bytes || (parity > 0 && held[i] == parity)) continue;
      if (best == rooms.size() || std::pair(held[i], left(best)) < std::pair(held[best], left(i)))
        best = i;
    }
    if (best == rooms.size()) return {};
    ++held[chosen.emplace_back(best)];
  }
  for (const std::size_t server : chosen) rooms[server] -= shard_bytes;
  return chosen;
}

}  // namespace millrace::policy
