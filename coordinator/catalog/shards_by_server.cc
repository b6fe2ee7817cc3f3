#include "millrace/coordinator/catalog/shards_by_server.h"

#include "millrace/common/records/records.h"

namespace millrace::coordinator {
namespace {

using records::for_each_shard;

bool has_the_same(const proto::Video& video, ShardId id, const proto::Shard& shard) {
  for (const proto::Copy& copy : video.copies()) {
    if (UploadId{copy.upload()} != id.upload || id.index >= copy.shards_size()) continue;
    const proto::Shard& other = copy.shards(id.index);
    return other.server() == shard.server() && other.damaged() == shard.damaged();
  }
  return false;
}

}  // namespace

void ShardsByServer::change(const proto::Video& before, const proto::Video& after,
                            std::uint64_t revision) {
  count_bytes(before, false);
  count_bytes(after, true);
  for_each_shard(before, [&](ShardId id, const proto::Shard& shard) {
    if (!has_the_same(after, id, shard)) servers_[ServerId{shard.server()}].shards.erase(id);
  });
  for_each_shard(after, [&](ShardId id, const proto::Shard& shard) {
    servers_[ServerId{shard.server()}].shards.try_emplace(id, revision);
  });
}

void ShardsByServer::count_bytes(const proto::Video& video, bool placed) {
  for (const proto::Copy& copy : video.copies()) {
    for (const proto::Shard& shard : copy.shards()) {
      std::uint64_t& bytes = servers_[ServerId{shard.server()}].bytes;
      bytes = placed ? bytes + copy.shard_bytes() : bytes - copy.shard_bytes();
    }
  }
}

const ShardsByServer::Held& ShardsByServer::of(ServerId server) const {
  static const Held nothing;
  const auto found = servers_.find(server);
  return found == servers_.end() ? nothing : found->second;
}

}  // namespace millrace::coordinator
