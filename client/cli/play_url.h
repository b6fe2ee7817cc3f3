// `millrace play URL`: one viewer against any HLS server.
#pragma once

#include "millrace/client/api/types.h"
#include "millrace/client/console/console.h"
#include "millrace/client/http_player/flags.h"

namespace millrace::cli {

// `authority` is whom https trusts, if not the system's authorities.
Result<Playback> play_url(const std::string& url, const PlayOptions& options,
                          const http_player::HttpFlags& http,
                          const std::filesystem::path& authority, console::Console& console);

}  // namespace millrace::cli
