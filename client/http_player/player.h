// A player on a real clock that fetches from any HLS server as stock players do: the playlists,
// and then one segment at a time. It decides by the controller that the simulator runs too, and
// throws the bytes away.
#pragma once

#include "millrace/client/http_player/fetcher.h"
#include "millrace/common/base/clock.h"
#include "millrace/common/policy/stream_controller.h"
#include "millrace/common/policy/viewer_link.h"

namespace millrace::http_player {

// All times here but `start` are on the player's clock, which runs `speed` times faster than ours.
struct Viewer {
  Seconds start = steady_now();
  double speed = 1;
  policy::PlayoutRules rules{};  // It fetches sequentially, whatever they say.
  policy::ViewingSeeds seeds{};
  policy::ViewerLink link{};  // Each segment passes it after it has really arrived.
  Seconds cached_prefix{};    // The segments that begin before this are at hand already.
  bool keep_history = false;
  std::string session{};  // CMCD's `sid`. By default a random one.
};

struct Viewing {
  policy::Experience experience;
  Seconds length{};
  bool live = false;  // The playlist had no end, and was played as far as it went.
};

using Show = std::function<void(const policy::StreamController&, Seconds now, Seconds length)>;

// Fails with `overloaded` if the server turns the viewer away. With `show`, it calls that ten times
// a second and stays to the last picture. Without, it leaves once every segment has arrived.
Task<Result<Viewing>> watch(std::shared_ptr<Network> network, std::string url, Viewer viewer,
                            Show show = {});

// What a viewer would find at the URL. It fetches the first segment too, to see that it can.
Task<Result<policy::Ladder>> probe(Network& network, std::string url);

}  // namespace millrace::http_player
