#include "millrace/common/sim/edges.h"

#include <algorithm>

#include "millrace/common/sim/edge_world.h"

namespace millrace::sim {
namespace {

// The ids of viewers' requests end in 32 bits of the viewer's number, which is never this large.
constexpr std::uint64_t for_a_copy = std::uint64_t{1} << 31;

constexpr std::size_t stripes_copied_at_once = 32;

}  // namespace

Edges::Edges(const World& world, ServerQueues& origins, Run& run)
    : world_(world),
      origins_(origins),
      run_(run),
      tier_(world.edges.rules),
      queues_(world.edges.servers),
      on_disk_(world.edges.servers.size()) {
  if (!world.edges.empty()) tier_.holdings() = first_holdings(world);
}

bool Edges::assign_stream(std::size_t viewer, Seconds now) {
  const Viewer& asking = world_.viewers[viewer];
  if (world_.edges.empty() || world_.videos[asking.video].wholly_cached()) return false;
  const auto [assigned, swaps] = tier_.request(asking.video, asking.seed);
  for (const policy::Swap& swap : swaps) {
    const std::uint64_t id = ++transfers_begun_ << 32 | for_a_copy;
    carry_on(transfers_.emplace(id, Transfer{swap.edge, *swap.video}).first, now);
  }
  run_.viewings[viewer].lost = !assigned;
  if (assigned) viewers_at_edges_[viewer] = {*assigned, tier_.holdings().stream_draw(*assigned)};
  return assigned.has_value();
}

void Edges::release_stream(std::size_t viewer) {
  if (const auto at_edge = viewers_at_edges_.extract(viewer))
    tier_.holdings().release_stream(at_edge.mapped().assigned);
}

bool Edges::send(std::size_t viewer, policy::ChunkRequest request, Seconds now) {
  const auto at_edge = viewers_at_edges_.find(viewer);
  if (at_edge == viewers_at_edges_.end()) return false;
  request.stream_draw = at_edge->second.stream_draw;
  queues_.push(at_edge->second.assigned.edge, request, now);
  return true;
}

void Edges::cancel_if(std::size_t viewer, const std::function<bool(std::uint64_t id)>& unwanted) {
  const auto at_edge = viewers_at_edges_.find(viewer);
  if (at_edge != viewers_at_edges_.end())
    queues_.cancel_if(at_edge->second.assigned.edge, unwanted);
}

std::vector<std::uint64_t> Edges::apply(const Event& event) {
  const std::size_t edge = event.server;
  policy::Holdings& holdings = tier_.holdings();
  if (event.change == Change::kill) {
    for (const auto& copy : holdings.edges()[edge].copies) {
      if (copy.ready) on_disk_[edge].push_back(copy.video);
    }
    holdings.close(edge);
    std::erase_if(viewers_at_edges_,
                  [&](const auto& at_edge) { return at_edge.second.assigned.edge == edge; });
    std::erase_if(transfers_, [&](const auto& transfer) { return transfer.second.edge == edge; });
  } else if (!holdings.edges()[edge].open()) {
    holdings.open(edge, world_.edges.sizes[edge]);
    for (const std::size_t video : std::exchange(on_disk_[edge], {})) {
      holdings.begin_copy(edge, video);
      holdings.finish_copy(edge, video);
    }
  }
  return queues_.apply(event);
}

bool Edges::take_for_copy(std::uint64_t id, bool sent, Seconds now) {
  if ((id & for_a_copy) == 0 || id == ServerQueues::nobody) return false;
  const auto transfer = transfers_.find(id);
  if (transfer == transfers_.end()) return true;
  if (!sent) {
    give_up(transfer);
  } else if (--transfer->second.awaited == 0) {
    carry_on(transfer, now);
  }
  return true;
}

std::vector<std::size_t> Edges::copies() const {
  std::vector<std::size_t> counts;
  for (const auto& video : tier_.holdings().videos()) counts.push_back(video.holders.size());
  return counts;
}

// Asks for the next stripes, or offers the copy if it has them all.
void Edges::carry_on(Transfers::iterator transfer, Seconds now) {
  auto& [edge, number, next_stripe, awaited] = transfer->second;
  const Video& video = world_.videos[number];
  const std::vector<std::uint64_t>& stripes = video.stored_stripes();
  if (next_stripe == stripes.size()) {
    tier_.holdings().finish_copy(edge, number);
    run_.copied.push_back({now, 1, tier_.holdings().videos()[number].bytes});
    transfers_.erase(transfer);
    return;
  }
  std::vector<policy::ShardSource> sources;
  for (std::size_t i = 0; i < video.shards.size(); ++i) {
    const Shard& shard = video.shards[i];
    if (!origins_.can_send(shard)) continue;
    const policy::ServiceQueue& queue = origins_.queue(shard.server);
    sources.push_back({i, queue.throttle(), queue.workload(now)});
  }
  if (sources.size() < video.code.data) return give_up(transfer);

  const std::size_t end = std::min(next_stripe + stripes_copied_at_once, stripes.size());
  std::vector<std::size_t> kept;
  for (std::size_t stripe = std::exchange(next_stripe, end); stripe < end; ++stripe) {
    const std::uint64_t bytes = video.code.chunk_size(stripes[stripe]);
    const std::uint64_t draw = derive_seed(world_.edges.seed, transfer->first, stripe);
    for (const std::size_t i : stripe_router_.choose(policy::routing_policies().front(), sources,
                                                     video.code.data, bytes, draw, kept)) {
      sources[i].workload += sources[i].throttle.work(bytes);
      origins_.push(video.shards[sources[i].shard].server,
                    {.id = transfer->first, .bytes = bytes, .draw = draw + i, .background = true},
                    now);
      ++awaited;
    }
  }
}

void Edges::give_up(Transfers::iterator transfer) {
  tier_.holdings().drop(transfer->second.edge, transfer->second.video);
  transfers_.erase(transfer);
}

}  // namespace millrace::sim
