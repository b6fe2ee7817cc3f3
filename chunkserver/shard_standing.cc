#include "millrace/chunkserver/shard_standing.h"

#include "millrace/common/records/lease_methods.h"
#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

// A store that cannot tell says neither that it holds the shard nor that the upload was removed.
Result<proto::ShardStanding> standing_of(const Store& store, ShardId shard) {
  proto::ShardStanding standing;
  const auto next_removed = store.removed_after(UploadId{number_of(shard.upload) - 1}, 1);
  if (!next_removed) return standing;
  standing.set_held(static_cast<bool>(store.find(shard)));
  standing.set_removed(!next_removed->empty() && next_removed->front() == shard.upload);
  return standing;
}

}  // namespace

void serve_shard_standing(rpc::Server& server, const Store& store, net::WorkerPool& disk) {
  server.handle(proto::shard_standing, [&store, &disk](const proto::ShardKey& key, auto&) {
    return disk.run([&store, shard = records::shard_of(key)] { return standing_of(store, shard); });
  });
}

}  // namespace millrace::chunkserver
