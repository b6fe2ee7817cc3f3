#include "millrace/common/sim/simulate.h"

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/sim/players.h"
#include "millrace/common/sim/server_queues.h"

namespace millrace::sim {
namespace {

constexpr std::uint64_t most_memory = 2 * gib;
constexpr std::uint64_t bytes_a_queued_chunk = 96;
constexpr std::uint64_t chunks_between_checks = 1 << 16;

void check_invariants(const World& world) {
  for (const Video& video : world.videos) {
    const std::size_t stripes = video.stripe_bytes.size();
    check(stripes > 0 && video.stored_stripes().size() < 1 << 24 &&
              stripes == video.stripe_offsets.size(),
          "a video has stripes, each with an offset");
    check(video.code.valid() && video.shards.size() == video.code.width(),
          "a video has the shards of its code");
    for (const Shard& shard : video.shards) {
      check(!shard.available || shard.server < world.servers.size(), "a shard is on a server");
    }
  }
  check(std::ranges::is_sorted(world.viewers, {}, &Viewer::arrival), "viewers arrive in order");
  check(std::ranges::is_sorted(world.events, {}, &Event::at), "events happen in order");
}

Seconds time_of(const std::vector<Event>& events, std::size_t next) {
  return next < events.size() ? events[next].at : forever;
}

// Takes whichever happens next: a chunk is sent, the scenario changes a server, a viewer arrives,
// a player's timer fires, or the queues are sampled. At one moment, they go in that order.
class Simulation {
 public:
  Simulation(const World& world, const SimulateOptions& options)
      : world_(world),
        options_(options),
        origins_(world.servers),
        edges_(world, origins_, run_),
        players_(world, origins_, edges_, run_) {
    for (const Viewer& viewer : world.viewers) {
      run_.viewings.push_back({.arrival = viewer.arrival, .video = viewer.video});
    }
    if (!world.viewers.empty()) horizon_ = world.viewers.back().arrival + mean_length(world);
  }

  Result<Run> run() && {
    std::uint64_t next_check = 0;
    while (players_.finished() < world_.viewers.size() && !options_.stop.stop_requested()) {
      step();
      if (options_.most_stalled && players_.stalled() > *options_.most_stalled) break;
      if (run_.chunks + arrived_ < next_check && players_.memory() < most_memory) continue;
      next_check = run_.chunks + arrived_ + chunks_between_checks;

      if (memory() >= most_memory) {
        return make_error(ErrorCode::overloaded,
                          "the servers are so overloaded that their queues and {} waiting viewers "
                          "outgrow {} GiB; lower the load or load.viewers, or set policy.admission",
                          arrived_ - players_.finished(), most_memory / gib);
      }
      if (options_.progress) {
        options_.progress(static_cast<double>(players_.finished()) /
                          static_cast<double>(world_.viewers.size()));
      }
    }
    run_.edge_copies = edges_.copies();
    return std::move(run_);
  }

 private:
  void step() {
    const Seconds event = time_of(world_.events, happened_);
    const Seconds edge_event = time_of(world_.edges.events, happened_to_edges_);
    const Seconds arrival =
        arrived_ < world_.viewers.size() ? world_.viewers[arrived_].arrival : forever;
    const Seconds timer = players_.next_timer();
    const Seconds sent = origins_.next_finish();
    const Seconds edge_sent = edges_.next_finish();
    const Seconds now =
        std::min({sent, edge_sent, event, edge_event, arrival, timer, next_sample_});
    check(now != forever, "a viewer that has not finished waits for something");
    if (now == sent) {
      if (world_.measure_rates) players_.measure_next_service();
      const std::uint64_t id = origins_.pop();
      if (!edges_.take_for_copy(id, true, now)) players_.receive(id, now);
    } else if (now == edge_sent) {
      players_.receive(edges_.pop(), now);
    } else if (now == event) {
      for (const auto id : origins_.apply(world_.events[happened_++])) {
        if (!edges_.take_for_copy(id, false, now)) players_.lose(id, now);
      }
    } else if (now == edge_event) {
      for (const auto id : edges_.apply(world_.edges.events[happened_to_edges_++])) {
        players_.lose(id, now);
      }
    } else if (now == arrival) {
      players_.start(arrived_++);
    } else if (now == timer) {
      players_.fire_timer();
    } else {
      sample(now);
    }
  }

  void sample(Seconds now) {
    next_sample_ = forever;
    if (run_.samples.size() == options_.workload_samples) return;
    WorkloadSample& sample = run_.samples.emplace_back(WorkloadSample{.time = now});
    for (std::size_t i = 0; i < world_.servers.size(); ++i) {
      sample.workloads.push_back(origins_.queue(i).workload(now));
    }
    next_sample_ = now + horizon_ / static_cast<double>(options_.workload_samples);
  }

  [[nodiscard]] std::uint64_t memory() const {
    std::uint64_t bytes = players_.memory();
    for (std::size_t i = 0; i < world_.servers.size(); ++i) {
      bytes += origins_.queue(i).size() * bytes_a_queued_chunk;
    }
    return bytes;
  }

  const World& world_;
  const SimulateOptions& options_;
  Run run_;
  ServerQueues origins_;
  Edges edges_;
  Players players_;
  std::size_t arrived_ = 0;
  std::size_t happened_ = 0;
  std::size_t happened_to_edges_ = 0;
  Seconds horizon_{};  // Of the samples.
  Seconds next_sample_{};
};

}  // namespace

Result<Run> simulate(const World& world, const SimulateOptions& options) {
  check_invariants(world);
  return Simulation(world, options).run();
}

}  // namespace millrace::sim
