// Between the library's types and the players'. It is no part of the library's interface.
#pragma once

#include "millrace/client/api/types.h"
#include "millrace/client/player/player.h"

namespace millrace {

Result<player::Viewer> viewer_for(const PlayOptions& options);

// Calls options.on_state, if it is set. The options must outlive it.
player::Show show_for(const PlayOptions& options);

Playback playback_of(const player::Viewing& viewing, const player::Viewer& viewer,
                     std::size_t segments, Seconds length);

}  // namespace millrace
