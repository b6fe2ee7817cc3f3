#include "millrace/chunkserver/write_service.h"

#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t max_incoming_shards = 256;

std::vector<UploadId> uploads_in(const auto& request) {
  std::vector<UploadId> uploads;
  for (const std::uint64_t upload : request.uploads()) uploads.push_back(UploadId{upload});
  return uploads;
}

Status append_batch(ShardBuilder& builder, const proto::WriteChunksRequest& request,
                    std::string_view payload) {
  if (request.first_stripe() != builder.chunks()) {
    return make_error(ErrorCode::failed, "it expected chunk {} of the shard, and got chunk {}",
                      builder.chunks(), request.first_stripe());
  }
  for (const std::uint32_t size : request.sizes()) {
    if (size > payload.size()) return Error{ErrorCode::invalid, "the batch is cut short"};
    if (Status appended = builder.append(payload.substr(0, size)); !appended) return appended;
    payload.remove_prefix(size);
  }
  return {};
}

}  // namespace

WriteService::WriteService(net::Loop& loop, Store& store, net::WorkerPool& disk,
                           rpc::Server& server, TermFence& fence,
                           net::AsyncCondition& usage_changed)
    : loop_(loop),
      store_(store),
      disk_(disk),
      fence_(fence),
      usage_changed_(usage_changed),
      seals_(store, disk) {
  server.handle(proto::write_chunks, std::bind_front(&WriteService::write, this));
  server.handle(proto::seal_shard, std::bind_front(&WriteService::seal, this));
  fence.handle_command(proto::delete_uploads,
                       [this](const auto& request, auto&) { return remove(request); });
  fence.handle_command(proto::erase_tombstones, [this](const auto& request, auto&) {
    return disk_.run([&] { return rpc::as_reply(store_.erase_tombstones(uploads_in(request))); });
  });
  fence.handle_change(proto::delete_shards,
                      [this](const auto& request, auto&) { return drop(request); });
}

Task<Result<proto::Empty>> WriteService::write(const proto::WriteChunksRequest& request,
                                               const rpc::CallContext& exchange) {
  const auto found = incoming(exchange.caller, request.shard(), request.first_stripe() == 0);
  if (!found) co_return found.error();
  Incoming& shard = **found;
  const auto lock = co_await shard.mutex.lock();
  if (!shard.status) co_return shard.status.error();
  const auto append = [&] {
    Status appended = append_batch(*shard.builder, request, exchange.payload.view());
    if (!appended) shard.builder.reset();
    return appended;
  };
  if (shard.builder->stays_in_memory(exchange.payload.size())) {
    shard.status = append();
  } else {
    shard.status = co_await disk_.run(append);
  }
  co_return rpc::as_reply(shard.status);
}

Task<Result<proto::Empty>> WriteService::seal(const proto::SealShardRequest& request,
                                              const rpc::CallContext& exchange) {
  const auto found = incoming(exchange.caller, request.shard(), request.label().chunks() == 0);
  if (!found) co_return found.error();
  incoming_.erase({exchange.caller.connection(), records::shard_of(request.shard())});
  Incoming& shard = **found;
  const auto lock = co_await shard.mutex.lock();
  if (shard.status) shard.status = fence_.check_server_id(ServerId{request.server()});
  if (shard.status) shard.status = fence_.rounds().check_in_time(request.label().video());
  const auto writing = fence_.rounds().writing(request.shard().upload());
  if (shard.status && shard.builder->chunks() != request.label().chunks()) {
    shard.status = make_error(ErrorCode::failed, "it has {} of the shard's {} chunks",
                              shard.builder->chunks(), request.label().chunks());
  }
  if (shard.status) {
    shard.status = co_await seal_builder(*shard.builder, request.label(), exchange.payload.view());
  }
  if (shard.builder && !shard.builder->stays_in_memory(0)) {
    co_await disk_.run([&] { shard.builder.reset(); });
  }
  usage_changed_.notify();
  co_return rpc::as_reply(shard.status);
}

Task<Status> WriteService::seal_builder(ShardBuilder& builder, const proto::ShardLabel& label,
                                        std::string_view manifest) {
  const std::string label_bytes = label.SerializeAsString();
  const auto finish = [&] { return builder.finish(label_bytes, manifest); };
  Result<FinishedShard> finished;
  if (builder.stays_in_memory(label_bytes.size() + manifest.size())) {
    finished = finish();
  } else {
    finished = co_await disk_.run(finish);
  }
  if (!finished) co_return finished.error();
  co_return co_await seals_.seal(*finished);
}

Task<Result<proto::Empty>> WriteService::remove(const proto::DeleteUploadsRequest& request) {
  const std::vector<UploadId> uploads = uploads_in(request);
  std::erase_if(incoming_, [&](const auto& entry) {
    const bool doomed = std::ranges::find(uploads, entry.first.second.upload) != uploads.end();
    if (doomed) loop_.spawn(discard(entry.second));
    return doomed;
  });
  const Status removed = co_await disk_.run([&] {
    return request.keep_shards() ? store_.write_tombstones(uploads) : store_.remove(uploads);
  });
  usage_changed_.notify();
  co_return rpc::as_reply(removed);
}

Task<Result<proto::Empty>> WriteService::drop(const proto::DeleteShardsRequest& request) {
  std::vector<ShardId> shards;
  for (const proto::ShardKey& key : request.shards()) shards.push_back(records::shard_of(key));
  const Status dropped = co_await disk_.run([&] { return store_.drop(shards); });
  usage_changed_.notify();
  co_return rpc::as_reply(dropped);
}

void WriteService::forget(rpc::ConnectionId connection) {
  std::erase_if(incoming_, [&](const auto& entry) {
    if (entry.first.first == connection) loop_.spawn(discard(entry.second));
    return entry.first.first == connection;
  });
}

Task<> WriteService::discard(std::shared_ptr<Incoming> shard) {
  const auto lock = co_await shard->mutex.lock();
  shard->status = co_await disk_.run([&] {
    shard->builder.reset();
    return interrupted();
  });
}

Result<std::shared_ptr<WriteService::Incoming>> WriteService::incoming(const rpc::Caller& caller,
                                                                       const proto::ShardKey& key,
                                                                       bool is_start) {
  if (key.index() >= Code::max_width)
    return Error{ErrorCode::invalid, "the shard's index is too large for any erasure code"};
  const ShardId shard = records::shard_of(key);
  if (const auto found = incoming_.find({caller.connection(), shard}); found != incoming_.end()) {
    return found->second;
  }
  if (!is_start) return upload_given_up();
  if (incoming_.size() >= max_incoming_shards) {
    return make_error(ErrorCode::overloaded, "it is taking {} uploads already; try again later",
                      max_incoming_shards);
  }
  const auto made = std::make_shared<Incoming>();
  made->builder = std::make_unique<ShardBuilder>(store_, shard);
  return incoming_[{caller.connection(), shard}] = made;
}

}  // namespace millrace::chunkserver
