// The catalog's videos seen from the other side: what each server is meant to hold.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>

#include <unordered_map>

#include "millrace/common/base/ids.h"
#include "millrace/proto/records.pb.h"

namespace millrace::coordinator {

class ShardsByServer {
 public:
  struct Hash {
    std::size_t operator()(ShardId shard) const { return number_of(shard.upload) + shard.index; }
  };

  // Each with the catalog's revision since which it has been there, and as sound as it is. In no
  // order: with ten million shards, a tree's cache misses would be most of a coordinator's start.
  using Shards = boost::unordered_flat_map<ShardId, std::uint64_t, Hash>;

  // Of committed videos.
  [[nodiscard]] const Shards& shards(ServerId server) const { return of(server).shards; }

  // Of uploads too.
  [[nodiscard]] std::uint64_t bytes(ServerId server) const { return of(server).bytes; }

  // A video that is new or gone has no copies on the other side.
  void change(const proto::Video& before, const proto::Video& after, std::uint64_t revision);
  void count_bytes(const proto::Video& video, bool placed);

 private:
  struct Held {
    Shards shards;
    std::uint64_t bytes = 0;
  };

  [[nodiscard]] const Held& of(ServerId server) const;

  std::unordered_map<ServerId, Held> servers_;
};

}  // namespace millrace::coordinator
