// Asking a server for one chunk, and checking what comes.
#pragma once

#include "millrace/common/transfer/stored_video.h"

namespace millrace::transfer {

// `deadline` is by steady_now().
proto::ReadChunkRequest chunk_request(const StoredVideo& video, std::size_t stripe,
                                      ShardIndex shard, Seconds deadline = forever);

// The chunk without its checksum, from the payload that answered that request. A server sends what
// is in its page cache unchecked, so it is told if the chunk is damaged.
Result<Bytes> take_chunk(const StoredVideo& video, std::size_t stripe, ShardIndex shard,
                         const Bytes& payload, rpc::Peer& server);

}  // namespace millrace::transfer
