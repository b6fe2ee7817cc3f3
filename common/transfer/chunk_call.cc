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

Result<Bytes> take_chunk(const proto::ReadChunkRequest& asked, const Bytes& payload,
                         rpc::Peer& server) {
  if (payload.size() == asked.size() + codec::checksum_size &&
      codec::checksum_holds({records::shard_of(asked.shard()), asked.stripe()}, payload.view())) {
    return payload.slice(0, asked.size());
  }
  server.send_one_way(proto::recheck_chunk, asked);
  return Error{ErrorCode::corrupt, "the chunk is damaged"};
}

}  // namespace millrace::transfer
