// Before its picture begins, a player fetches playlists, headers and a segment, one after the
// other. Each would wait in the servers' queues by itself, so the gateway asks for all at once.
#pragma once

#include "millrace/client/gateway/stripe_cache.h"

namespace millrace::gateway {

struct Opening {
  std::vector<StripeCache::Claim> claims;
  std::shared_ptr<void> reservation;  // Of memory.
};

// Claims that much of the default viewing, if there is room. Nothing for a video with a choice of
// renditions: there is no telling which comes first, and a quick answer would mislead the player.
Opening read_opening(StripeCache& cache, const VideoIndex& index);

}  // namespace millrace::gateway
