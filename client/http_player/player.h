// A player on a real clock that fetches from any HLS server as stock players do: the playlists,
// and then one segment at a time. It decides by the controller that the simulator runs too, and
// throws the bytes away.
#pragma once

#include "millrace/client/http_player/fetcher.h"
#include "millrace/client/player/player.h"

namespace millrace::http_player {

// It has no counts of chunks and knows no edge.
struct Viewing : player::Viewing {
  Seconds length{};
  std::size_t renditions = 0;
  bool live = false;  // The playlist had no end, and was played as far as it went.
};

// As player::watch. The viewer fetches sequentially whatever its rules say, and the policies that
// it asks for are left to the server. `session` is CMCD's `sid`, and by default random. Fails with
// `overloaded` if the server turns the viewer away.
Task<Result<Viewing>> watch(std::shared_ptr<Network> network, std::string url,
                            player::Viewer viewer, player::Show show = {},
                            std::string session = {});

// What a viewer would find at the URL. It fetches the first segment too, to see that it can.
Task<Result<policy::Ladder>> probe(Network& network, std::string url);

}  // namespace millrace::http_player
