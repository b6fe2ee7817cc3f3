// The two kinds of real viewer: the library's player, and one that speaks only HTTP.
#pragma once

#include "millrace/client/http_player/fetcher.h"
#include "millrace/client/load/catalog.h"
#include "millrace/common/sim/run.h"

namespace millrace::load {

// Plays the world's viewer of that number, who presses play at `start` on the real clock, and
// records it in the run. Fails with `overloaded` if the viewer is turned away.
using Watch = std::function<Task<Status>(std::size_t number, Seconds start, sim::Run& run)>;

// The dashboard shows each viewer's simulated stall as its prediction.
Watch library_viewers(cluster::Cluster& cluster, const sim::World& world, const Catalog& catalog,
                      const sim::Run& simulated);

// `url_of` says where the viewer of that number finds its video.
Watch http_viewers(std::shared_ptr<http_player::Network> network, const sim::World& world,
                   std::function<std::string(std::size_t number)> url_of);

}  // namespace millrace::load
