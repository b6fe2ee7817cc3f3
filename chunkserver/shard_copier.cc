#include "millrace/chunkserver/shard_copier.h"

#include <set>

#include "millrace/common/base/coverage.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t max_copies_under_way = 16;

Status check_wanted(const proto::CopyShardsRequest& request) {
  const Code code = records::code_of(request.copy());
  const std::set<std::uint32_t> indices(request.indices().begin(), request.indices().end());
  if (code.valid() && request.copy().upload() != 0 && !indices.empty() &&
      std::ssize(indices) == request.indices_size() && *indices.rbegin() < code.width()) {
    return {};
  }
  return Error{ErrorCode::invalid, "there can be no such shards"};
}

// In the reply to this command, `corrupt` means only that the shard is stored with holes.
Error not_stored(Error error) {
  if (error.code == ErrorCode::corrupt) error.code = ErrorCode::failed;
  return error;
}

Error stored_with(const Damage& holes) {
  return make_error(ErrorCode::corrupt, "too few live shards have a sound chunk of stripes {}",
                    quote(holes.text()));
}

}  // namespace

ShardCopier::ShardCopier(cluster::Cluster& cluster, Store& store, net::WorkerPool& disk,
                         TermFence& fence, ReadService& reads, Scrubber& scrubber)
    : cluster_(cluster),
      store_(store),
      disk_(disk),
      fence_(fence),
      reads_(reads),
      scrubber_(scrubber) {
  using Copied = Task<Result<proto::Empty>>;
  fence.handle_command(proto::copy_shards, [this](auto& request, auto& exchange) -> Copied {
    const auto writing = fence_.rounds().writing(request.copy().upload());
    co_return co_await copy(request, exchange);
  });
}

Task<Result<proto::Empty>> ShardCopier::copy(const proto::CopyShardsRequest& request,
                                             const rpc::CallContext& exchange) {
  if (const Status sound = check_wanted(request); !sound) co_return sound.error();
  if (under_way_ >= max_copies_under_way) {
    co_return make_error(ErrorCode::overloaded, "it is making {} copies already", under_way_);
  }
  const auto source = transfer::make_stored_video(request.video(), exchange.payload.view());
  if (!source) co_return not_stored(source.error());
  auto layout =
      records::StripeLayout::of((*source)->layout.manifest(), records::code_of(request.copy()));
  if (!layout) co_return not_stored(layout.error());
  cluster_.learn(request.holders());

  ++under_way_;
  const LocalShards local = co_await disk_.run([&] { return find_local_shards(store_, request); });
  Job job{request, exchange.caller,
          ChunkSource(cluster_, store_, disk_, request, *source, std::move(*layout), local),
          net::TaskGroup(cluster_.loop())};
  const Status built = co_await build(job, exchange.payload.view());
  co_await disk_.run([&] { job.builders.clear(); });
  --under_way_;
  reads_.news().notify();
  co_return rpc::as_reply(built);
}

Task<Status> ShardCopier::build(Job& job, std::string_view manifest) {
  // The coordinator asks again and again, and writing the same holes anew would gain nothing.
  const auto lost = co_await job.chunks.damage_beyond_repair();
  if (lost) co_return stored_with(*lost);
  Status status = co_await append_stripes(job);
  co_await job.writing.join();
  if (status) status = job.written;
  if (status) status = co_await seal(job, manifest);
  if (!status) co_return not_stored(status.error());
  const std::optional<Damage>& holes = job.builders.front().holes();
  co_return holes ? stored_with(*holes) : Status();
}

Task<Status> ShardCopier::append_stripes(Job& job) {
  for (const ShardId shard : job.chunks.shards()) job.builders.emplace_back(store_, shard);
  std::size_t holes = 0;
  for (std::uint64_t stripe = 0; stripe < job.chunks.stripes(); ++stripe) {
    if (job.coordinator.channel().closed())
      co_return interrupted();  // It will send the command again.
    const auto found = co_await job.chunks.get(stripe);
    co_await job.writing.join();
    if (!job.written) co_return job.written;
    if (!found) {
      // With no chunk at all, or more holes than can be listed, the shard would protect nothing.
      const bool worthless = ++holes == job.chunks.stripes() || holes > Damage::most_listed;
      if (worthless || found.error().code != ErrorCode::unavailable) co_return found.error();
      coverage::mark<"a rebuild leaves a hole">();
      for (ShardBuilder& builder : job.builders) builder.append_hole();
      continue;
    }
    for (const Bytes& chunk : found->chunks) {
      if (!found->local)
        co_await reads_.wait_for_background_turn(chunk.size(), job.request.share());
    }
    job.writing.spawn(write_stripe(job, found->chunks));
  }
  co_return Status();
}

Task<> ShardCopier::write_stripe(Job& job, Pieces chunks) {
  job.written = co_await disk_.run([&] {
    Status status;
    for (std::size_t i = 0; status && i < job.builders.size(); ++i) {
      status = job.builders[i].append(chunks[i].view());
    }
    return status;
  });
}

Task<Status> ShardCopier::seal(Job& job, std::string_view manifest) {
  proto::ShardLabel record;
  *record.mutable_video() = job.request.video();
  record.set_chunks(job.chunks.stripes());
  const std::string label = record.SerializeAsString();
  for (std::size_t i = 0; i < job.builders.size(); ++i) {
    ShardBuilder& builder = job.builders[i];
    const ShardId shard = job.chunks.shards()[i];
    auto change = fence_.begin_change(job.coordinator.connection());
    if (!change) co_return change.error();
    Status status = co_await disk_.run([&] { return builder.seal(label, manifest); });
    change->reset();  // Reading it back may take long, and changes nothing.
    if (!status) co_return status;
    status = co_await scrubber_.verify(shard, Scrubber::Pace::at_once);
    const auto held = co_await disk_.run([&] { return store_.find(shard); });
    const bool only_its_holes = builder.holes() && held && held->damage == builder.holes();
    if (!status && !only_its_holes) co_return status;
  }
  co_return Status();
}

}  // namespace millrace::chunkserver
