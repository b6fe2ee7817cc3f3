#include "millrace/chunkserver/shard_copier.h"

#include <set>

#include "millrace/chunkserver/source_stream.h"
#include "millrace/common/records/records.h"
#include "millrace/common/transfer/chunk_call.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t max_copies_under_way = 16;
constexpr Seconds longest_fetch{60};

Status check_wanted(const proto::CopyShardsRequest& request) {
  const Code code = records::code_of(request.copy());
  const std::set<std::uint32_t> indices(request.indices().begin(), request.indices().end());
  if (code.valid() && request.copy().upload() != 0 && !indices.empty() &&
      std::ssize(indices) == request.indices_size() && *indices.rbegin() < code.width()) {
    return {};
  }
  return Error{ErrorCode::invalid, "there can be no such shards"};
}

}  // namespace

ShardCopier::ShardCopier(cluster::Cluster& cluster, Store& store, net::WorkerPool& disk,
                         TermFence& fence, ReadService& reads, Scrubber& scrubber)
    : cluster_(cluster), store_(store), disk_(disk), reads_(reads), scrubber_(scrubber) {
  fence.handle_command(proto::copy_shards, std::bind_front(&ShardCopier::copy, this));
}

ShardId ShardCopier::Job::shard(int number) const {
  return {UploadId{request.copy().upload()}, ShardIndex(request.indices(number))};
}

Task<Result<proto::Empty>> ShardCopier::copy(const proto::CopyShardsRequest& request,
                                             const rpc::CallContext& exchange) {
  if (const Status sound = check_wanted(request); !sound) co_return sound.error();
  if (under_way_ >= max_copies_under_way) {
    co_return make_error(ErrorCode::overloaded, "it is making {} copies already", under_way_);
  }
  const auto source = transfer::make_stored_video(request.video(), exchange.payload.view());
  if (!source) co_return source.error();
  auto layout =
      records::StripeLayout::of((*source)->layout.manifest(), records::code_of(request.copy()));
  if (!layout) co_return layout.error();
  cluster_.learn(request.holders());

  Job job{request, exchange.caller.channel(), *source, std::move(*layout)};
  ++under_way_;
  const Status built = co_await build(job, exchange.payload.view());
  co_await disk_.run([&] { job.builders.clear(); });
  --under_way_;
  reads_.news().notify();
  co_return rpc::as_reply(built);
}

Task<Status> ShardCopier::build(Job& job, std::string_view manifest) {
  Status status = co_await fetch(job);
  if (!status) status = co_await rebuild(job);
  proto::ShardLabel label;
  *label.mutable_video() = job.request.video();
  label.set_chunks(job.layout.stripes().size());
  for (int i = 0; status && i < job.request.indices_size(); ++i) {
    status = co_await disk_.run(
        [&] { return job.builders[i].seal(label.SerializeAsString(), manifest); });
    if (status) status = co_await scrubber_.verify(job.shard(i), Scrubber::Pace::at_once);
  }
  co_return status;
}

// A shard that is sound where it is can be fetched from there, for a k-th of a rebuild's traffic.
Task<Status> ShardCopier::fetch(Job& job) {
  const Error impossible{ErrorCode::not_found, "there is no such shard to fetch"};
  const proto::Copy& first = job.source->record.copies(0);
  if (job.request.indices_size() > 1 || job.request.copy().upload() != first.upload() ||
      records::code_of(job.request.copy()) != records::code_of(first)) {
    co_return impossible;
  }
  const proto::Shard shard = first.shards(job.shard(0).index);
  const proto::ServerLoad* holder = cluster_.known().find(ServerId{shard.server()});
  rpc::Peer* peer = holder != nullptr && holder->up() ? cluster_.peer(holder->server()) : nullptr;
  if (peer == nullptr || shard.damaged()) co_return impossible;

  co_await start_builders(job);
  for (std::uint64_t stripe = 0; stripe < job.layout.stripes().size(); ++stripe) {
    auto request = transfer::chunk_request(*job.source, stripe, job.shard(0).index);
    request.set_draw(stripe);
    request.set_background(true);
    Pieces chunk(1);
    const auto read = co_await peer->call(
        proto::read_chunk, request, {.timeout = longest_fetch, .reply_payload = chunk.data()});
    const auto sound =
        read ? transfer::take_chunk(*job.source, stripe, job.shard(0).index, chunk[0], *peer)
             : read.error();
    if (!sound) co_return sound.error();
    if (Status written = co_await append(job, chunk); !written) co_return written;
  }
  co_return Status();
}

Task<Status> ShardCopier::rebuild(Job& job) {
  const codec::ReedSolomon coder(records::code_of(job.request.copy()));
  SourceStream source(cluster_, job.source);
  co_await start_builders(job);
  Status status;
  for (std::uint64_t stripe = 0; status && stripe < job.layout.stripes().size(); ++stripe) {
    const std::uint64_t size = job.layout.stripes()[stripe].size;
    if (status = co_await source.buffer(size); !status) break;
    const Pieces chunks = transfer::encode_chunks(
        coder, job.shard(0).upload, stripe, source.take_stripe(coder.code(), size),
        {job.request.indices().data(), job.builders.size()});
    status = co_await append(job, chunks);
  }
  co_return status;
}

Task<> ShardCopier::start_builders(Job& job) {
  co_await disk_.run([&] { job.builders.clear(); });
  for (int i = 0; i < job.request.indices_size(); ++i)
    job.builders.emplace_back(store_, job.shard(i));
}

Task<Status> ShardCopier::append(Job& job, const Pieces& chunks) {
  if (job.coordinator.closed()) co_return interrupted();  // It will give the order again.
  for (const Bytes& chunk : chunks) co_await reads_.wait_for_background_turn(chunk.size());
  co_return co_await disk_.run([&] {
    Status status;
    for (std::size_t i = 0; status && i < chunks.size(); ++i) {
      status = job.builders[i].append(chunks[i].view());
    }
    return status;
  });
}

}  // namespace millrace::chunkserver
