// A coordinator's view of servers that exist only as heartbeats, for testing its decisions.
#pragma once

#include <gmock/gmock.h>

#include "millrace/coordinator/servers/context.h"
#include "millrace/tests/support/memory_metadata.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

using Servers = std::vector<std::uint64_t>;

inline Servers holders_of(const proto::Copy& copy) {
  Servers servers;
  for (const proto::Shard& shard : copy.shards()) servers.push_back(shard.server());
  return servers;
}

class PaperCluster : public ::testing::Test {
 protected:
  struct Spec {
    std::uint64_t free_bytes = gib;
    std::string host = "127.0.0.1";
    std::string zone{};
  };

  PaperCluster() { must(loop.finish(catalog.load())); }
  ~PaperCluster() override { loop.abandon_tasks(); }

  // Returns when the coordinator has tried to reach it.
  void start(std::uint64_t id, const Spec& spec) {
    proto::HeartbeatRequest request;
    request.mutable_state()->set_free_bytes(spec.free_bytes);
    proto::Server& server = *request.mutable_state()->mutable_load()->mutable_server();
    server.set_id(id);
    server.set_name(fmt::format("origin-{}", id));
    server.set_address(fmt::format("{}:{}", spec.host, id));
    server.set_zone(spec.zone);
    must(loop.finish(membership.heartbeat(request, rpc::ConnectionId{id})));
    while (!state_of(id).load().up()) must(loop.finish(let_tasks_run()));
  }

  void start_up_to(std::uint64_t last, std::uint64_t free_bytes = gib) {
    for (std::uint64_t id = 1; id <= last; ++id) start(id, {.free_bytes = free_bytes});
  }

  void stop(std::uint64_t id) { membership.on_close(rpc::ConnectionId{id}); }

  void drain(std::uint64_t id) {
    must(loop.finish(membership.update(ServerId{id}, [](auto& it) { it.set_draining(true); })));
  }

  [[nodiscard]] proto::ServerState state_of(std::uint64_t id) const {
    const std::vector<proto::ServerState> all = membership.states();
    return *std::ranges::find(all, id, [](auto& state) { return state.load().server().id(); });
  }

  // A raw file of one stripe.
  static proto::Video video_of(Code code, const Servers& servers = {}, std::uint64_t size = 1000) {
    proto::Video video;
    proto::Copy& copy = *video.add_copies();
    copy.set_upload(number_of(fresh_id<UploadId>()));
    records::set_code(copy, code);
    copy.set_shard_bytes(code.chunk_size(size) + 4);
    for (const std::uint64_t server : servers) copy.add_shards()->set_server(server);
    video.set_name(hex(copy.upload()));
    video.set_size(size);
    return video;
  }

  UploadId store(const proto::Video& video) {
    proto::Manifest manifest;
    manifest.add_files()->set_path("file");
    manifest.mutable_files(0)->set_size(video.size());
    must(loop.finish(catalog.restore_video(video, manifest.SerializeAsString())));
    return records::upload_of(video);
  }

  static Task<Status> let_tasks_run() {
    co_await net::sleep_for(Seconds(0.001));
    co_return Status();
  }

  Task<Status> probe(proto::Server server) {
    if (!unreachable.contains(server.id())) co_return Status();
    co_return Error{ErrorCode::unavailable, "connection refused"};
  }

  std::set<std::uint64_t> unreachable;
  net::Loop loop;
  MemoryMetadata metadata;
  coordinator::Catalog catalog{metadata};
  cluster::Router router;
  cluster::Cluster peers{loop, {}, {}};
  coordinator::Membership membership{loop, catalog, router,
                                     std::bind_front(&PaperCluster::probe, this)};
  coordinator::ServerCommands commands{peers, catalog, membership, router};
  coordinator::Placer placer{catalog, membership, policy::placement_policies()[0]};
};

}  // namespace millrace::test
