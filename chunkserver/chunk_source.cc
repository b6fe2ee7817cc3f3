#include "millrace/chunkserver/chunk_source.h"

#include "millrace/common/records/records.h"
#include "millrace/common/transfer/chunk_call.h"

namespace millrace::chunkserver {
namespace {

constexpr Seconds longest_fetch{60};

// The server that has the very shard to be built, if the command is for one shard of the first
// copy.
std::optional<ServerId> holder_of(const proto::CopyShardsRequest& request) {
  const proto::Copy& first = request.video().copies(0);
  const auto index = static_cast<int>(request.indices(0));
  if (request.indices_size() > 1 || request.copy().upload() != first.upload() ||
      request.copy().data_chunks() != first.data_chunks() || index >= first.shards_size()) {
    return std::nullopt;
  }
  return ServerId{first.shards(index).server()};
}

std::vector<ShardId> shards_of(const proto::CopyShardsRequest& request) {
  std::vector<ShardId> shards;
  for (const std::uint32_t index : request.indices()) {
    shards.push_back({UploadId{request.copy().upload()}, ShardIndex(index)});
  }
  return shards;
}

}  // namespace

LocalShards find_local_shards(const Store& store, const proto::CopyShardsRequest& request) {
  LocalShards local;
  const std::vector<ShardId> shards = shards_of(request);
  for (const ShardId shard : shards) {
    const auto held = store.find(shard);
    if (!held || held->damage == Damage::whole_shard()) local.has_all = false;
    if (shard != shards.front()) continue;
    local.may_have_first = held || held.error().code != ErrorCode::not_found;
    if (held) local.damage = held->damage;
  }
  return local;
}

ChunkSource::ChunkSource(cluster::Cluster& cluster, const Store& store, net::WorkerPool& disk,
                         const proto::CopyShardsRequest& request,
                         std::shared_ptr<transfer::StoredVideo> video, records::StripeLayout layout,
                         LocalShards local)
    : cluster_(cluster),
      store_(store),
      disk_(disk),
      request_(request),
      video_(std::move(video)),
      layout_(std::move(layout)),
      coder_(records::code_of(request.copy())),
      shards_(shards_of(request)),
      holder_(holder_of(request)),
      local_(std::move(local)) {
  if (holder_ == store.id()) holder_.reset();
}

Task<std::optional<Damage>> ChunkSource::damage_beyond_repair() {
  if (shards_.size() > 1 || !local_.has_all || !local_.damage) co_return std::nullopt;
  for (const std::uint64_t stripe : local_.damage->stripes()) {
    if (stripe >= stripes()) co_return std::nullopt;
    auto found = co_await get(stripe);
    if (found) found_early_[stripe] = std::move(*found);
    if (found || found.error().code != ErrorCode::unavailable) {
      stream_.reset();
      co_return std::nullopt;
    }
  }
  co_return local_.damage;
}

Task<Result<ChunkSource::Found>> ChunkSource::get(std::uint64_t stripe) {
  if (auto early = found_early_.extract(stripe)) co_return std::move(early.mapped());
  const bool streaming = stream_ && !stream_->done();
  if (!streaming) {
    auto found = co_await read_or_fetch(stripe);
    if (found || found.error().code != ErrorCode::unavailable) co_return found;
    const std::size_t count = local_.has_all || holder_ ? 1 : stripes() - stripe;
    stream_.emplace(cluster_, disk_, video_, coder_.code(),
                    layout_.stripes().subspan(stripe, count), request_.share());
  }
  auto rebuilt = co_await rebuild(stripe);
  if (rebuilt || !streaming || rebuilt.error().code != ErrorCode::unavailable) co_return rebuilt;
  auto found = co_await read_or_fetch(stripe);
  if (found || found.error().code != ErrorCode::unavailable) co_return found;
  co_return rebuilt;
}

Task<Result<ChunkSource::Found>> ChunkSource::read_or_fetch(std::uint64_t stripe) {
  if (local_.may_have_first) {
    auto local = co_await disk_.run([&] { return read_local(stripe); });
    if (local) co_return local;
    // Any other failure leaves open whether the chunk is sound, so the old file must stay.
    const ErrorCode code = local.error().code;
    if (code != ErrorCode::corrupt && code != ErrorCode::not_found) {
      co_return Error{ErrorCode::overloaded, local.error().message};
    }
  }
  const Error elsewhere{ErrorCode::unavailable, "no server has that chunk"};
  const proto::ServerLoad* load = holder_ ? cluster_.known().find(*holder_) : nullptr;
  rpc::Peer* peer = load != nullptr && load->up() ? cluster_.peer(load->server()) : nullptr;
  if (peer == nullptr) {
    holder_.reset();
    co_return elsewhere;
  }
  auto request = transfer::chunk_request(*video_, stripe, shards_[0].index);
  request.set_draw(stripe);
  request.set_background(true);
  request.set_share(request_.share());
  Found fetched{Pieces(1)};
  const rpc::CallOptions options{.timeout = longest_fetch, .reply_payload = fetched.chunks.data()};
  const auto read = co_await peer->call(proto::read_chunk, request, options);
  const auto sound =
      read ? transfer::take_chunk(*video_, stripe, shards_[0].index, fetched.chunks[0], *peer)
           : read.error();
  if (sound) co_return fetched;
  if (sound.error().code != ErrorCode::corrupt) holder_.reset();
  co_return elsewhere;
}

Result<ChunkSource::Found> ChunkSource::read_local(std::uint64_t stripe) const {
  Found found{.chunks = {}, .local = true};
  for (const ShardId shard : shards_) {
    auto chunk = store_.read({shard, stripe});
    if (!chunk) return chunk.error();
    found.chunks.push_back(std::move(*chunk));
  }
  return found;
}

Task<Result<ChunkSource::Found>> ChunkSource::rebuild(std::uint64_t stripe) {
  const auto data = co_await stream_->next();
  if (!data) co_return data.error();
  const std::span<const std::uint32_t> indices(request_.indices().data(), shards_.size());
  co_return co_await disk_.run([&] {
    return Found{transfer::encode_chunks(coder_, shards_[0].upload, stripe, *data, indices)};
  });
}

}  // namespace millrace::chunkserver
