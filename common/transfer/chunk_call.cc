#include "millrace/common/transfer/chunk_call.h"

#include "millrace/common/codec/checksum.h"
#include "millrace/common/records/records.h"

namespace millrace::transfer {

proto::ReadChunkRequest chunk_request(const StoredVideo& video, std::size_t stripe,
                                      ShardIndex shard, Seconds deadline) {
  proto::ReadChunkRequest request;
  *request.mutable_shard() = records::record_of(ShardId{records::upload_of(video.record), shard});
  request.set_stripe(stripe);
  request.set_size(video.chunk_size(stripe));
  if (deadline != forever) request.set_due_in_s((deadline - steady_now()).count());
  return request;
}

Result<Bytes> take_chunk(const StoredVideo& video, std::size_t stripe, ShardIndex shard,
                         const Bytes& payload, rpc::Peer& server) {
  const std::size_t size = video.chunk_size(stripe);
  const ChunkId id{{records::upload_of(video.record), shard}, stripe};
  if (payload.size() == size + codec::checksum_size && codec::checksum_holds(id, payload.view())) {
    return payload.slice(0, size);
  }
  server.send_one_way(proto::recheck_chunk, chunk_request(video, stripe, shard));
  return Error{ErrorCode::corrupt, "the chunk is damaged"};
}

}  // namespace millrace::transfer
