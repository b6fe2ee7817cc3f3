#include "millrace/client/cli/play_url.h"

#include "millrace/client/api/playback.h"
#include "millrace/client/http_player/player.h"

namespace millrace::cli {

Result<Playback> play_url(const std::string& url, const PlayOptions& options,
                          const http_player::HttpFlags& http,
                          const std::filesystem::path& authority, console::Console& console) {
  if (!options.routing.empty() || !options.hedging) {
    return Error{ErrorCode::invalid,
                 "with a URL, routing and hedging are the server's; leave out --routing and "
                 "--no-hedging"};
  }
  PlayOptions sequential = options;
  sequential.sequential = true;
  auto viewer = viewer_for(sequential);
  if (!viewer) return viewer.error();
  http_player::OwnLoop loop;
  const auto network = http.network(loop, {&url, 1}, authority);
  if (!network) return network.error();
  viewer->keep_history = true;
  viewer->start = steady_now();
  auto viewing =
      loop.finish(http_player::watch(*network, url, *viewer, show_for(options)), console.stop());
  if (!viewing) return viewing.error();
  if (viewing->live)
    console.notice("The playlist is live; what it listed at the start was played.");
  if (viewing->renditions == 1) viewing->experience.history.clear();
  return playback_of(*viewing, *viewer, viewing->experience.segments, viewing->length);
}

}  // namespace millrace::cli
