// Decisions that keep videos protected: which code to use while servers are missing, how much of
// the servers' time repair gets, and whether there is room to rebuild a server.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "millrace/common/base/code.h"

namespace millrace::policy {

// `wanted` if it fits on this many servers. Otherwise a narrower code, which gives up data chunks
// before it gives up parity.
Code code_within(Code wanted, std::size_t servers);

// Whether to recode from `current` to `possible`, on the way to `wanted`. A step that does not
// reach the wanted code is worth its traffic only if it adds parity.
inline bool worth_recoding(Code current, Code possible, Code wanted) {
  return possible != current && (possible == wanted || possible.parity > current.parity);
}

// The share of each server's time that a video's repair gets even while viewers wait. The video
// survives `spare` more failures, and would survive `parity` if it were whole.
double repair_share(std::ptrdiff_t spare, std::size_t parity);

// A shard of a lost server. Servers are indices into the free space given beside it.
struct LostShard {
  std::uint64_t bytes = 0;
  std::vector<std::size_t> holders;  // Of the video's shards. None of them can take this one.
};

// The bytes that find no room if each shard goes to the emptiest server that may take it. A shard
// that no server may take is left out, since more room would not help it.
std::uint64_t bytes_without_room(std::span<const LostShard> shards,
                                 std::span<const std::uint64_t> free_bytes);

}  // namespace millrace::policy
