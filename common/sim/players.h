// The simulated viewers. Each does what the real player does, by calling the same policies.
#pragma once

#include <cstdint>
#include <memory>
#include <queue>
#include <vector>

#include "millrace/common/policy/pooled_read.h"
#include "millrace/common/policy/stripe_router.h"
#include "millrace/common/policy/viewing_seeds.h"
#include "millrace/common/sim/edges.h"
#include "millrace/common/sim/guide.h"
#include "millrace/common/sim/load_reports.h"
#include "millrace/common/sim/measured_rates.h"
#include "millrace/common/sim/run.h"
#include "millrace/common/sim/server_queues.h"

namespace millrace::sim {

// Call it in the order of time. It writes what happens into the run.
class Players {
 public:
  Players(const World& world, ServerQueues& origins, Edges& edges, Run& run);

  void start(std::size_t viewer);  // At its arrival.
  void measure_next_service();     // Just before an origin sends a chunk.
  void receive(std::uint64_t chunk_id, Seconds now);
  void lose(std::uint64_t chunk_id, Seconds now);  // Its server died.

  [[nodiscard]] Seconds next_timer() const { return timers_.empty() ? forever : timers_.top().at; }
  void fire_timer();

  [[nodiscard]] std::size_t finished() const { return finished_; }
  [[nodiscard]] std::size_t stalled() const { return stalled_; }  // Finished, after the warm-up.
  [[nodiscard]] std::uint64_t memory() const { return memory_; }  // Roughly, in bytes.

 private:
  // It travels through a server's queue as the request's id.
  struct Chunk {
    Chunk() = default;
    Chunk(std::uint64_t its_viewer, std::uint64_t its_stripe, std::uint64_t its_shard)
        : viewer(its_viewer & 0xffff'ffff),
          stripe(its_stripe & 0xff'ffff),
          shard(its_shard & 0xff) {}

    std::uint64_t viewer : 32;
    std::uint64_t stripe : 24;
    std::uint64_t shard : 8;
  };
  static constexpr std::uint64_t whole_stripe = Code::max_width;  // As a shard: from an edge.
  enum class State : std::uint8_t { unasked, awaited, overdue, received };
  enum class Purpose : std::uint8_t { request, hedge, last_hop, leave };

  struct Player {
    std::size_t viewer;
    const Video& video;
    std::shared_ptr<const Segments> segments;  // It numbers the stripes.
    policy::StreamController controller;
    policy::ViewerLink link;
    policy::ViewingSeeds seeds;
    std::vector<std::uint8_t> missing;  // For each stripe, the chunks that it still needs.
    std::vector<State> states;          // For each stripe, one for each shard.
    std::vector<std::size_t> kept{};
    std::unique_ptr<policy::PooledRead> pool{};  // Under pooled routing.
    SegmentAssembly assembly{};
    Seconds leave_timer = forever;  // The earliest that is set.
    bool request_timer_set = false;
    bool hedged = false;

    [[nodiscard]] std::uint64_t chunk_bytes(std::size_t stripe) const {
      return video.code.chunk_size(segments->stripe_bytes[stripe]);
    }
    [[nodiscard]] Seconds deadline(std::size_t stripe) const {
      return controller.playout().deadline(segments->segment_of[stripe]);
    }

    std::span<State> states_of(std::size_t stripe) {
      return std::span(states).subspan(stripe * video.shards.size(), video.shards.size());
    }
    [[nodiscard]] std::uint64_t memory() const {
      return sizeof(Player) + missing.size() + states.size();
    }
  };
  struct Timer {
    Seconds at;
    Chunk chunk;
    Purpose purpose;

    bool operator<(const Timer& other) const { return at > other.at; }  // The soonest on top.
  };

  std::shared_ptr<const Segments> shared_segments(std::size_t video);
  Player* waiting_for(Chunk chunk);
  bool admitted(Player& player, Seconds now);
  void advance(Player& player, Seconds now);
  bool request_segment(Player& player, Seconds now);
  bool fetch_from_edge(Player& player, std::size_t stripe, Seconds now);
  bool fetch(Player& player, std::size_t stripe, Seconds now);
  bool deal(Player& player, Seconds now);
  bool top_up(Player& player, Chunk chunk, Seconds now);
  bool replace(Player& player, Chunk chunk, Seconds now);
  void find_sources(Player& player, std::size_t stripe, Seconds now);
  void ask(Player& player, std::size_t stripe, std::size_t shard, Seconds now, Seconds wanted);
  void watch_for_slowdown(Chunk chunk, std::size_t server, Seconds deadline, Seconds forecast,
                          Seconds now);
  void cancel_rest(Player& player, std::size_t stripe);
  void cancel_all(Player& player);
  void deliver(Player& player, std::size_t stripe, Seconds now);
  void finish(Player& player, Seconds now, std::optional<Outcome> cut_short = {});

  const World& world_;
  ServerQueues& origins_;
  Edges& edges_;
  Run& run_;
  std::vector<std::unique_ptr<Player>> players_;  // By viewer; null unless it is watching.
  std::vector<std::vector<Seconds>> slowdowns_;   // By server, in the order of time.
  std::vector<std::weak_ptr<const Segments>> segments_{world_.videos.size()};
  std::priority_queue<Timer> timers_;
  Guide guide_{world_, origins_};
  LoadReports reports_{world_.servers.size(), world_.report_interval, world_.count_routed};
  MeasuredRates rates_{world_.servers.size(), world_.speed};
  policy::StripeRouter stripe_router_;
  std::vector<policy::ShardSource> sources_;
  std::vector<policy::PooledRead::Ask> asks_;
  bool names_reads_ = false;  // Counting each server's reads takes time, and few policies need it.
  std::size_t finished_ = 0;
  std::size_t stalled_ = 0;
  std::uint64_t memory_ = 0;
};

}  // namespace millrace::sim
