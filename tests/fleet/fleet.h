// Chunk servers that store nothing, but speak the real protocol to a real coordinator: each has its
// own port and connection, reports as often as a busy server does, and lists its shards.
#pragma once

#include <deque>

#include "millrace/common/cluster/cluster.h"
#include "millrace/common/rpc/server.h"
#include "millrace/coordinator/catalog/metadata.h"

namespace millrace::bench {

// Videos are numbered from 0, and coded 4+6. It must outlive the loop's tasks.
class Fleet {
 public:
  static constexpr std::uint32_t needed = 4;
  static constexpr std::uint32_t chunk_bytes = 500'000;

  Fleet(net::Loop& loop, std::size_t servers, std::size_t videos);

  // Writes the records of the servers and the videos. It leaves out the manifests, which a
  // coordinator reads only when a video is opened.
  Task<Status> fill(coordinator::Metadata& metadata) const;

  void report_to(const net::Address& coordinator);

  [[nodiscard]] proto::RouteRequest request_for(std::size_t number, std::size_t stripes) const;

  [[nodiscard]] std::uint64_t heartbeats() const { return heartbeats_; }
  [[nodiscard]] std::uint64_t inventory_checks() const {
    return inventory_checks_;
  }  // Lists read to their end.

 private:
  struct Member {
    explicit Member(net::Loop& loop) : server(loop, std::nullopt) {}

    rpc::Server server;
    std::optional<cluster::Cluster> cluster;
    proto::HeartbeatRequest heartbeat;
    std::vector<ShardId> shards;
  };

  [[nodiscard]] proto::Video video(std::size_t number) const;
  proto::ListShardsReply list(const Member& member, ShardId after);
  Task<> keep_beating(Member& member, Random random);

  net::Loop& loop_;
  std::size_t videos_;
  cluster::Router known_;  // What a viewer learns of the servers when it opens a video.
  std::deque<Member> members_;
  std::uint64_t heartbeats_ = 0;
  std::uint64_t inventory_checks_ = 0;
};

}  // namespace millrace::bench
