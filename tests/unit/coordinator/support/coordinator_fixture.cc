#include "millrace/tests/unit/coordinator/support/coordinator_fixture.h"

#include "millrace/common/records/records.h"

namespace millrace::test {
namespace {

Task<Status> let_others_run() {
  co_await net::sleep_for(Seconds(0.005));
  co_return Status();
}

}  // namespace

struct CoordinatorFixture::Running {
  Running(const coordinator::Settings& settings, MemoryMetadata& metadata) : catalog(metadata) {
    must(loop.finish(catalog.load()));
    coordinator.emplace(loop, settings, catalog, server);
    net::Listener listener = must(net::Listener::open(loop, {}));
    client.emplace(loop, listener.address(), "the coordinator");
    server.start(std::move(listener));
  }
  Running(const Running&) = delete;
  ~Running() { loop.abandon_tasks(); }

  net::Loop loop;
  rpc::Server server{loop};
  coordinator::Catalog catalog;
  std::optional<coordinator::Coordinator> coordinator;
  std::optional<rpc::Peer> client;
  std::deque<FakeServer> servers;
};

CoordinatorFixture::CoordinatorFixture() = default;
CoordinatorFixture::~CoordinatorFixture() = default;

FakeDisk& CoordinatorFixture::add_disk(const std::string& kind) {
  FakeDisk& disk = disks.emplace_back();
  proto::ServerLoad& load = *disk.state.mutable_load();
  load.mutable_server()->set_id(disks.size());
  load.mutable_server()->set_name(fmt::format("{}-{}", kind, disks.size()));
  load.set_scheduling("fcfs");
  return disk;
}

FakeDisk& CoordinatorFixture::add_origin(const std::string& site, std::uint64_t free_bytes) {
  FakeDisk& disk = add_disk("origin");
  disk.state.mutable_load()->mutable_server()->set_site(site);
  disk.state.set_free_bytes(free_bytes);
  return disk;
}

FakeDisk& CoordinatorFixture::add_edge(std::uint32_t slots, std::uint32_t streams) {
  FakeDisk& disk = add_disk("edge");
  disk.state.mutable_load()->mutable_server()->set_edge(true);
  disk.state.mutable_load()->mutable_throttle()->set_streams(streams);
  disk.state.set_edge_slots(slots);
  disk.state.set_free_bytes(gib);
  return disk;
}

void CoordinatorFixture::start() {
  running_.reset();
  running_ = std::make_unique<Running>(settings, metadata);
  for (FakeDisk& disk : disks) running_->servers.emplace_back(loop(), disk, address());
  run_until("the servers have registered", [&] {
    return std::ranges::all_of(
        disks, [&](const FakeDisk& disk) { return !disk.up || membership().up(disk.id()); });
  });
}

void CoordinatorFixture::run_until(const std::string& what,
                                   const std::function<bool()>& condition) {
  const Seconds deadline = steady_now() + Seconds(60);
  while (!condition()) {
    if (steady_now() > deadline) throw std::runtime_error("waited in vain until " + what);
    must(loop().finish(let_others_run()));
  }
}

proto::BeginUploadRequest CoordinatorFixture::upload_request(const std::string& name, Code code,
                                                             std::uint64_t shard_bytes) {
  proto::BeginUploadRequest request;
  proto::Video& video = *request.mutable_video();
  video.set_name(name);
  video.set_size(code.data * shard_bytes);
  proto::Copy& copy = *video.add_copies();
  copy.set_data_chunks(static_cast<std::uint32_t>(code.data));
  copy.set_parity_chunks(static_cast<std::uint32_t>(code.parity));
  copy.set_shard_bytes(shard_bytes);
  return request;
}

Result<proto::VideoReply> CoordinatorFixture::commit(const proto::Video& begun) {
  proto::Manifest manifest;
  manifest.add_files()->set_path(begun.name());
  manifest.mutable_files(0)->set_size(begun.size());
  proto::CommitUploadRequest request;
  request.set_upload(number_of(records::upload_of(begun)));
  request.set_name(begun.name());
  return loop().finish(client().call(proto::commit_upload, request,
                                     {.payload = {Bytes::from(manifest.SerializeAsString())}}));
}

UploadId CoordinatorFixture::put(const std::string& name, Code code, std::uint64_t shard_bytes) {
  const proto::Video begun =
      must(ask(proto::begin_upload, upload_request(name, code, shard_bytes))).video();
  records::for_each_shard(begun, [&](ShardId id, const proto::Shard& shard) {
    disks.at(shard.server() - 1).shards.insert(id);
  });
  must(commit(begun));
  return records::upload_of(begun);
}

Status CoordinatorFixture::remove(UploadId video) {
  proto::UploadRequest request;
  request.set_upload(number_of(video));
  const auto removed = ask(proto::remove_video, request);
  return removed ? Status() : removed.error();
}

net::Loop& CoordinatorFixture::loop() { return running_->loop; }
rpc::Peer& CoordinatorFixture::client() { return *running_->client; }
const net::Address& CoordinatorFixture::address() const { return running_->client->address(); }
const coordinator::Catalog& CoordinatorFixture::catalog() const { return running_->catalog; }

const coordinator::Membership& CoordinatorFixture::membership() const {
  return running_->coordinator->membership();
}

}  // namespace millrace::test
