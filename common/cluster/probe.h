// Keeping a server's link full for a while, behind its viewers, so that it can measure the link.
#pragma once

#include "millrace/common/rpc/peer.h"

namespace millrace::cluster {

// Asks for filler for that long, or until it has asked for `most_bytes`, and then waits a few
// seconds at most for what is still on its way.
Task<Status> probe(rpc::Peer& server, Seconds duration, std::uint64_t most_bytes);

}  // namespace millrace::cluster
