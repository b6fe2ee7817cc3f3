#include "millrace/common/sim/players.h"

#include <algorithm>
#include <bit>

#include "millrace/common/policy/admission.h"
#include "millrace/common/policy/hedging.h"

namespace millrace::sim {

Players::Players(const World& world, ServerQueues& origins, Edges& edges, Run& run)
    : world_(world),
      origins_(origins),
      edges_(edges),
      run_(run),
      players_(world.viewers.size()),
      slowdowns_(world.servers.size()) {
  names_reads_ = world.routing->counts_reads;
  for (const Server& server : world.servers) names_reads_ |= server.scheduling->by_read;
  for (const Event& event : world.events) {
    if (world.hedging && event.change == Change::slow) slowdowns_[event.server].push_back(event.at);
  }
}

void Players::start(std::size_t viewer) {
  const auto& [now, number, seed] = world_.viewers[viewer];
  const Video& video = world_.videos[number];
  const std::size_t stripes = video.stripe_bytes.size();
  players_[viewer] = std::make_unique<Player>(
      Player{.viewer = viewer,
             .video = video,
             .playout = policy::Playout(video.stripe_offsets, world_.rules, now),
             .seeds = {seed},
             .missing = std::vector(stripes, static_cast<std::uint8_t>(video.code.data)),
             .states = std::vector<State>(stripes * video.shards.size())});
  Player& player = *players_[viewer];
  if (world_.routing->pooled) player.pool = std::make_unique<policy::PooledRead>(video.code);
  memory_ += player.memory();
  if (edges_.assign_stream(viewer, now) || admitted(player, now)) return advance(player, now);
  finish(player, Outcome::turned_away);
}

void Players::measure_next_service() {
  rates_.observe(origins_.next_server(), origins_.queue(origins_.next_server()));
}

void Players::receive(std::uint64_t chunk_id, Seconds now) {
  const auto chunk = std::bit_cast<Chunk>(chunk_id);
  Player* player = waiting_for(chunk);
  if (player == nullptr) {
    if (chunk_id == ServerQueues::nobody) return;
    run_.wasted_bytes +=
        world_.videos[world_.viewers[chunk.viewer].video].chunk_bytes(chunk.stripe);
    return;
  }
  if (chunk.shard == whole_stripe) {
    player->missing[chunk.stripe] = 0;
    run_.viewings[chunk.viewer].edge_bytes +=
        player->video.chunk_bytes(chunk.stripe) * player->video.code.data;
  } else {
    player->states_of(chunk.stripe)[chunk.shard] = State::received;
    const bool whole = --player->missing[chunk.stripe] == 0;
    if (player->pool) {
      player->pool->receive(chunk.stripe, chunk.shard, now);
      if (whole) player->pool->release(chunk.stripe);
      if (!deal(*player, now)) return finish(*player, Outcome::failed);
    }
    if (!whole) return;
  }

  if (player->hedged || player->pool || world_.routing->extra > 0)
    cancel_rest(*player, chunk.stripe);
  if (world_.last_hop_rate) {
    const Seconds hop = world_.last_hop(player->video.stripe_bytes[chunk.stripe]);
    return timers_.push({now + hop, chunk, Purpose::last_hop});
  }
  deliver(*player, chunk.stripe, now);
  advance(*player, now);
}

void Players::lose(std::uint64_t chunk_id, Seconds now) {
  const auto chunk = std::bit_cast<Chunk>(chunk_id);
  Player* player = waiting_for(chunk);
  if (player == nullptr) return;
  if (chunk.shard == whole_stripe) {
    run_.hedges += player->video.code.data;
    if (!fetch(*player, chunk.stripe, now)) finish(*player, Outcome::failed);
    return;
  }
  player->states_of(chunk.stripe)[chunk.shard] = State::unasked;
  if (!top_up(*player, chunk, now) || !deal(*player, now)) finish(*player, Outcome::failed);
}

void Players::fire_timer() {
  const auto [now, chunk, purpose] = timers_.top();
  timers_.pop();
  Player* player = players_[chunk.viewer].get();
  if (player == nullptr) return;
  switch (purpose) {
    case Purpose::request:
      player->request_timer_set = false;
      return advance(*player, now);
    case Purpose::last_hop:
      deliver(*player, chunk.stripe, now);
      return advance(*player, now);
    case Purpose::hedge:
      State& state = player->states_of(chunk.stripe)[chunk.shard];
      if (player->missing[chunk.stripe] == 0 || state != State::awaited) return;
      state = State::overdue;
      if (!top_up(*player, chunk, now)) return finish(*player, Outcome::failed);
      player->hedged |= replace(*player, chunk, now);
      if (!deal(*player, now)) finish(*player, Outcome::failed);
  }
}

// The player that still has a use for the chunk, if any.
Players::Player* Players::waiting_for(Chunk chunk) {
  if (std::bit_cast<std::uint64_t>(chunk) == ServerQueues::nobody) return nullptr;
  Player* player = players_[chunk.viewer].get();
  return player != nullptr && player->missing[chunk.stripe] > 0 ? player : nullptr;
}

bool Players::admitted(Player& player, Seconds now) {
  const Video& video = player.video;
  if (!world_.admission || video.wholly_cached()) return true;
  find_sources(player, 0, now);
  if (sources_.size() < video.code.data) return true;  // It fails, and not for want of capacity.
  const Server& first = world_.servers[video.shards[sources_.front().shard].server];
  const policy::NewViewer newcomer{
      .rules = world_.rules, .video_length = video.length, .needed = video.code.data};
  return policy::admission_wait(newcomer, sources_, *first.scheduling) == Seconds(0);
}

// Asks for every stripe whose time has come. The player may be gone afterwards.
void Players::advance(Player& player, Seconds now) {
  Seconds next;
  while ((next = player.playout.next_request()) <= now) {
    const std::size_t stripe = player.playout.take_request();
    if (stripe < player.video.cached_stripes) {
      deliver(player, stripe, now);
    } else if (!fetch_from_edge(player, stripe, now) && !fetch(player, stripe, now)) {
      return finish(player, Outcome::failed);
    }
  }
  if (player.playout.complete()) return finish(player, Outcome::played);
  // A stall can only put the next request off, so a timer that is set already is early enough.
  if (next != forever && !std::exchange(player.request_timer_set, true)) {
    timers_.push({next, {player.viewer, 0, 0}, Purpose::request});
  }
}

// An edge sends the data chunks one after the other, so they are one request here.
bool Players::fetch_from_edge(Player& player, std::size_t stripe, Seconds now) {
  const Code code = player.video.code;
  const policy::ChunkRequest request{
      .id = std::bit_cast<std::uint64_t>(Chunk{player.viewer, stripe, whole_stripe}),
      .bytes = player.video.chunk_bytes(stripe) * code.data};
  const bool sent = edges_.send(player.viewer, request, now);
  if (sent) run_.chunks += code.data;
  return sent;
}

bool Players::fetch(Player& player, std::size_t stripe, Seconds now) {
  const Code code = player.video.code;
  find_sources(player, stripe, now);
  if (sources_.size() < code.data) return false;
  const std::uint64_t bytes = player.video.chunk_bytes(stripe);
  const std::size_t count = world_.routing->chunks_to_ask_for(code.data, sources_.size());
  const policy::Chosen& chosen = stripe_router_.choose(*world_.routing, sources_, count, bytes,
                                                       player.seeds.routing(stripe), player.kept);
  if (!player.pool) {
    for (const std::size_t source : chosen) ask(player, stripe, sources_[source].shard, now, now);
    return true;
  }
  std::vector<std::size_t> advised;
  for (const std::size_t source : chosen) advised.push_back(sources_[source].shard);
  player.pool->want(stripe, player.playout.deadline(stripe), advised, now, asks_);
  return deal(player, now);
}

// Sends the requests of a pooled read. Fails if too few of its shards are left.
bool Players::deal(Player& player, Seconds now) {
  if (!player.pool) return true;
  policy::ShardSet usable;
  for (std::size_t i = 0; const Shard& shard : player.video.shards) {
    usable[i++] = origins_.can_send(shard);
  }
  player.pool->deal(usable, now, asks_);
  for (const auto& [stripe, shard, wanted] : asks_) ask(player, stripe, shard, now, wanted);
  asks_.clear();
  if (usable.count() >= player.video.code.data) return true;
  return std::ranges::all_of(player.pool->release_all(), [&](std::size_t stripe) {
    return top_up(player, {player.viewer, stripe, 0}, now);
  });
}

// Has the chunk's stripe asked of k shards again, whatever the routing.
bool Players::top_up(Player& player, Chunk chunk, Seconds now) {
  if (player.pool) player.pool->release(chunk.stripe);
  const std::span<const State> states = player.states_of(chunk.stripe);
  while (states.size() - std::ranges::count(states, State::unasked) < player.video.code.data) {
    if (!replace(player, chunk, now)) return false;
  }
  return true;
}

// Asks another shard in this chunk's stead. A viewing that keeps its shards changes over for good.
bool Players::replace(Player& player, Chunk chunk, Seconds now) {
  find_sources(player, chunk.stripe, now);
  if (sources_.empty()) return false;
  const std::uint64_t bytes = player.video.chunk_bytes(chunk.stripe);
  std::vector<std::size_t> kept = player.kept;
  const policy::Chosen& chosen = stripe_router_.choose(*world_.routing, sources_, 1, bytes,
                                                       player.seeds.routing(chunk.stripe), kept);
  const std::size_t shard = sources_[chosen.front()].shard;
  if (std::ranges::find(player.kept, shard) == player.kept.end()) {
    std::ranges::replace(player.kept, std::size_t{chunk.shard}, shard);
  }
  ++run_.hedges;
  ask(player, chunk.stripe, shard, now, now);
  return true;
}

// The live shards that have not been asked for this stripe.
void Players::find_sources(Player& player, std::size_t stripe, Seconds now) {
  const std::span<const State> states = player.states_of(stripe);
  sources_.clear();
  for (std::size_t i = 0; i < states.size(); ++i) {
    const Shard& shard = player.video.shards[i];
    if (states[i] != State::unasked || !origins_.can_send(shard)) continue;
    const policy::ServiceQueue& queue = origins_.queue(shard.server);
    sources_.push_back({i, queue.throttle(), reports_.workload(shard.server, queue, now),
                        shard.planned_access, queue.reads()});
    if (world_.measure_rates) {
      rates_.apply(shard.server, player.video.chunk_bytes(stripe), now, sources_.back());
    }
  }
  if (world_.measure_rates)
    policy::assume_unknown_speeds(sources_, player.video.chunk_bytes(stripe));
}

void Players::ask(Player& player, std::size_t stripe, std::size_t shard, Seconds now,
                  Seconds wanted) {
  const Chunk chunk{player.viewer, stripe, shard};
  const std::size_t server = player.video.shards[shard].server;
  const policy::ChunkRequest request{.id = std::bit_cast<std::uint64_t>(chunk),
                                     .bytes = player.video.chunk_bytes(stripe),
                                     .deadline = player.playout.deadline(stripe),
                                     .draw = player.seeds.service(stripe, shard),
                                     .stream_draw = player.seeds.stream(*world_.routing, shard),
                                     .read = names_reads_ ? player.viewer + 1 : 0,
                                     .wanted = wanted};
  reports_.routed(server, origins_.queue(server).throttle().work(request.bytes), now);
  const Seconds forecast = origins_.push(server, request, now);
  player.states_of(stripe)[shard] = State::awaited;
  ++run_.chunks;
  if (!slowdowns_[server].empty())
    watch_for_slowdown(chunk, server, request.deadline, forecast, now);
}

// A simulated server keeps its forecasts unless it is slowed down afterwards, so only the chunks
// that may be in its queue at that moment need a timer.
void Players::watch_for_slowdown(Chunk chunk, std::size_t server, Seconds deadline,
                                 Seconds forecast, Seconds now) {
  const auto slowdown = std::ranges::upper_bound(slowdowns_[server], now);
  const bool overtaken = world_.servers[server].scheduling->overtakes;
  const Seconds latest = overtaken ? std::max(forecast, deadline) : forecast;
  if (slowdown == slowdowns_[server].end() || latest < *slowdown) return;
  const Seconds late =
      policy::hedge_time(now, forecast, deadline, policy::least_slack * world_.speed);
  timers_.push({std::max(late, *slowdown), chunk, Purpose::hedge});
}

void Players::cancel_rest(Player& player, std::size_t stripe) {
  for (std::size_t shard = 0; const State state : player.states_of(stripe)) {
    if (state == State::awaited || state == State::overdue) {
      const auto unwanted = std::bit_cast<std::uint64_t>(Chunk{player.viewer, stripe, shard});
      origins_.cancel_if(player.video.shards[shard].server,
                         [&](std::uint64_t id) { return id == unwanted; });
    }
    ++shard;
  }
}

void Players::cancel_all(Player& player) {
  const auto its_own = [&](std::uint64_t id) {
    return std::bit_cast<Chunk>(id).viewer == player.viewer;
  };
  for (const Shard& shard : player.video.shards) {
    if (shard.available) origins_.cancel_if(shard.server, its_own);
  }
}

void Players::deliver(Player& player, std::size_t stripe, Seconds now) {
  player.playout.arrive(stripe, now);
  Viewing& viewing = run_.viewings[player.viewer];
  viewing.download = now - viewing.arrival;
  if (player.started) return;
  const std::vector<Seconds>& offsets = player.video.stripe_offsets;
  player.started =
      player.playout.complete() || offsets[player.playout.playable()] > offsets.front();
  if (player.started) viewing.startup = now - viewing.arrival;
}

void Players::finish(Player& player, Outcome outcome) {
  if (outcome == Outcome::failed && player.playout.requested() > player.playout.playable())
    cancel_all(player);
  Viewing& viewing = run_.viewings[player.viewer];
  viewing.stall = player.playout.stall();
  viewing.outcome = outcome;
  edges_.release_stream(player.viewer);
  ++finished_;
  if (player.viewer >= world_.warm_up && viewing.stalled(world_.tail_threshold)) ++stalled_;
  memory_ -= player.memory();
  players_[player.viewer].reset();
}

}  // namespace millrace::sim
