#include "millrace/chunkserver/store.h"

#include "millrace/common/codec/checksum.h"

namespace millrace::chunkserver {

// A shard that is replaced or moved while it is read seems damaged, so it is then read again.
template <class T, class Read>
Result<T> Store::read_latest(ShardId shard, StoredShard& held, const Read& read) const {
  constexpr int most_tries = 4;
  Result<StoredShard> found = find(shard);
  for (int tries = 0; found && tries < most_tries; ++tries) {
    held = *found;
    const auto reader = open_shard(held, Caching::use);
    Result<T> result = reader ? read(**reader) : Result<T>(reader.error());
    if (result || result.error().code != ErrorCode::corrupt) return result;
    found = find(shard);
    if (found && found->serial == held.serial) return result;
  }
  return found ? Error{ErrorCode::overloaded, "the shard keeps being replaced"} : found.error();
}

Result<Bytes> Store::read(ChunkId chunk) const {
  StoredShard held;
  auto bytes = read_latest<Bytes>(chunk.shard, held, [&](const auto& reader) -> Result<Bytes> {
    auto read = reader.chunk(chunk.stripe);
    if (!read || codec::checksum_holds(chunk, read->view())) return read;
    return Error{ErrorCode::corrupt, "the chunk is damaged on its disk"};
  });
  if (bytes) return bytes;
  if (bytes.error().code == ErrorCode::corrupt) damage_.add(held, chunk.stripe);
  if (bytes.error().code == ErrorCode::not_found && held.damage &&
      held.damage->covers(chunk.stripe)) {
    return Error{ErrorCode::corrupt, "the chunk was lost, and could not be rebuilt"};
  }
  return bytes;
}

Result<SendBuffer> Store::read_for_send(ChunkId chunk, std::uint64_t size) const {
  if (auto cached = read_for_send_if_cached(chunk, size)) return *cached;
  const auto bytes = read(chunk);
  if (!bytes) return bytes.error();
  return SendBuffer(*bytes);
}

Result<ShardDescription> Store::describe(ShardId shard) const {
  StoredShard held;
  return read_latest<ShardDescription>(shard, held,
                                       [](const auto& reader) { return reader.describe(); });
}

std::string name_of(ShardId shard) {
  return hex(shard.upload) + "-" + std::to_string(shard.index.number());
}

ShardId shard_named(std::string_view name) {
  ShardId shard{from_hex<UploadId>(name)};
  name.remove_prefix(name.find('-') + 1);
  std::uint8_t index = 0;
  std::from_chars(name.data(), name.data() + name.size(), index);
  shard.index = ShardIndex(index);
  return shard;
}

}  // namespace millrace::chunkserver
