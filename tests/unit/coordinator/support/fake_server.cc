#include "millrace/tests/unit/coordinator/support/fake_server.h"

#include "millrace/common/records/records.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

FakeServer::FakeServer(net::Loop& loop, FakeDisk& disk, const net::Address& coordinator)
    : disk_(disk), server_(loop), coordinator_(loop, coordinator, "the coordinator") {
  net::Listener listener = must(net::Listener::open(loop, {}));
  disk.state.mutable_load()->mutable_server()->set_address(net::format_address(listener.address()));
  handle_commands();
  handle_tombstones();
  server_.start(std::move(listener));
  loop.spawn(keep_beating());
}

void FakeServer::handle_commands() {
  server_.handle(proto::latest_order, [this](const auto&, auto&) {
    proto::CommandHeader header;
    header.set_server(disk_.record().id());
    return header;
  });
  server_.handle(proto::list_shards, [this](const auto& request, auto&) {
    proto::ListShardsReply reply;
    for (const ShardId shard : disk_.shards) {
      if (shard <= records::shard_of(request.after())) continue;
      *reply.add_shards()->mutable_shard() = records::record_of(shard);
    }
    return reply;
  });
  server_.handle(proto::copy_shards, [this](const auto& request, auto&) -> Result<proto::Empty> {
    if (disk_.refuses_copies) return Error{ErrorCode::failed, "the disk is broken"};
    for (const std::uint32_t index : request.indices()) {
      disk_.shards.insert({UploadId{request.copy().upload()}, ShardIndex(index)});
    }
    return proto::Empty();
  });
  server_.handle(proto::delete_shards, [this](const auto& request, auto&) {
    for (const auto& key : request.shards()) disk_.shards.erase(records::shard_of(key));
    return proto::Empty();
  });
  server_.handle(proto::delete_uploads, [this](const auto& request, auto&) {
    for (const std::uint64_t upload : request.uploads()) disk_.tombstones.insert(UploadId{upload});
    std::erase_if(disk_.shards,
                  [&](ShardId shard) { return disk_.tombstones.contains(shard.upload); });
    return proto::Empty();
  });
}

void FakeServer::handle_tombstones() {
  server_.handle(proto::list_removed, [this](const auto& request, auto&) {
    proto::ListRemovedReply reply;
    for (const UploadId upload : disk_.tombstones) {
      if (number_of(upload) > request.after()) reply.add_uploads(number_of(upload));
    }
    return reply;
  });
  if (disk_.is_released) return;
  server_.handle(proto::erase_tombstones, [this](const auto& request, auto&) {
    for (const std::uint64_t upload : request.uploads()) disk_.tombstones.erase(UploadId{upload});
    return proto::Empty();
  });
  using Marked = Result<proto::MarkRoundReply>;
  server_.handle(proto::mark_round, [this](const auto& request, auto&) -> Marked {
    if (disk_.withholds_marks) return Error{ErrorCode::unavailable, "the disk hangs"};
    if (request.marks().checked() > 0) disk_.marks.clear_doubtful();
    disk_.marks.MergeFrom(request.marks());
    proto::MarkRoundReply reply;
    *reply.mutable_marks() = disk_.marks;
    for (const UploadId upload : disk_.writing) reply.add_writing(number_of(upload));
    return reply;
  });
}

Task<> FakeServer::keep_beating() {
  while (true) {
    proto::HeartbeatRequest heartbeat;
    heartbeat.set_cluster(number_of(disk_.cluster));
    *heartbeat.mutable_state() = disk_.state;
    heartbeat.mutable_state()->set_shards(disk_.shards.size());
    if (disk_.up) static_cast<void>(co_await coordinator_.call(proto::heartbeat, heartbeat));
    co_await net::sleep_for(Seconds(0.05));
  }
}

}  // namespace millrace::test
