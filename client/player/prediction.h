// A running cluster in the simulator's terms, and what that predicts for one viewer.
#pragma once

#include "millrace/client/player/player.h"
#include "millrace/common/sim/world.h"

namespace millrace::player {

// On a clock that runs `speed` times faster than the server's own.
sim::Server to_simulated(const proto::ServerLoad& server, double speed);

// `servers` are the ids of the world's servers. A shard on any other is unavailable.
sim::Video to_simulated(const transfer::StoredVideo& video, const Timeline& timeline,
                        std::span<const ServerId> servers);

// Simulates this very viewing, from the holders' rates and the queues that they have now. Work
// that other viewers bring later is not foreseen. None if too few holders are up.
std::optional<Seconds> predict_stall(const cluster::Cluster& cluster,
                                     const transfer::StoredVideo& video, const Timeline& timeline,
                                     const Viewer& viewer);

}  // namespace millrace::player
