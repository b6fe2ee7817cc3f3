// Reads from the cluster what it takes to write a video's DASH manifest.
#pragma once

#include "millrace/client/gateway/stripe_cache.h"
#include "millrace/client/hls/presentation.h"

namespace millrace::gateway {

// With all that its media playlists say. Fails with `not_found` if DASH cannot carry the video.
Task<Result<hls::Presentation>> read_for_dash(StripeCache& cache,
                                              std::shared_ptr<const VideoIndex> index);

// `query`, if any, is added to every URL.
Task<Result<std::string>> write_dash_manifest(StripeCache& cache,
                                              std::shared_ptr<const VideoIndex> index,
                                              hls::Presentation presentation, std::string query);

}  // namespace millrace::gateway
