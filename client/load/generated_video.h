// A scenario's video as files of random bytes, whose stripes come out as the world has them.
#pragma once

#include "millrace/client/storage/upload.h"
#include "millrace/common/sim/world.h"

namespace millrace::load {

// An upload with its code, its manifest and its bytes. Each rendition is one file, whose segments
// are byte ranges. It has HLS playlists if `for_http`, or if it has a ladder.
storage::Upload upload_like(const sim::Video& video, bool for_http);

}  // namespace millrace::load
