#include "millrace/common/policy/protection.h"

#include <algorithm>
#include <set>

namespace millrace::policy {

Code code_within(Code wanted, std::size_t servers) {
  if (servers >= wanted.width()) return wanted;
  const std::size_t width = std::max<std::size_t>(servers, 1);
  const std::size_t parity = std::min(wanted.parity, width - std::max<std::size_t>(width / 2, 1));
  const std::size_t data = std::min(wanted.data, width - parity);
  return {data, width - data};
}

double repair_share(std::ptrdiff_t spare, std::size_t parity) {
  constexpr double when_whole = 0.1;
  constexpr double with_nothing_to_spare = 0.5;
  if (spare >= static_cast<std::ptrdiff_t>(parity)) return when_whole;
  if (spare <= 0) return with_nothing_to_spare;
  const double lost = 1 - static_cast<double>(spare) / static_cast<double>(parity);
  return when_whole + (with_nothing_to_spare - when_whole) * lost;
}

std::uint64_t bytes_without_room(std::span<const LostShard> shards,
                                 std::span<const std::uint64_t> free_bytes) {
  std::set<std::pair<std::uint64_t, std::size_t>, std::greater<>> emptiest_first;
  for (std::size_t i = 0; i < free_bytes.size(); ++i) emptiest_first.emplace(free_bytes[i], i);
  std::uint64_t without_room = 0;
  for (const LostShard& shard : shards) {
    const auto taker = std::ranges::find_if(emptiest_first, [&](const auto& server) {
      return std::ranges::count(shard.holders, server.second) == 0;
    });
    if (taker == emptiest_first.end()) continue;
    if (taker->first < shard.bytes) {
      without_room += shard.bytes;
      continue;
    }
    auto server = emptiest_first.extract(taker);
    server.value().first -= shard.bytes;
    emptiest_first.insert(std::move(server));
  }
  return without_room;
}

}  // namespace millrace::policy
