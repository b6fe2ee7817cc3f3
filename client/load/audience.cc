#include "millrace/client/load/audience.h"

#include "millrace/client/player/player.h"
#include "millrace/common/records/records.h"

namespace millrace::load {
namespace {

constexpr Seconds pace_interval{0.01};  // These two are on the real clock.
constexpr Seconds shortest_sample_interval{0.05};
constexpr double queue_samples = 600;

// Adds up how late the throttled servers were, from their running totals.
class ServerLag {
 public:
  void observe(const proto::ServerState& state) {
    if (records::throttle_of(state.load().throttle()).unlimited()) return;
    const auto [before, is_first] = last_.try_emplace(state.load().server().id(), state);
    if (state.served_chunks() > before->second.served_chunks()) {  // Not so after a restart.
      chunks_ += static_cast<double>(state.served_chunks() - before->second.served_chunks());
      lateness_ += Seconds(state.lateness_s() - before->second.lateness_s());
    }
    before->second = state;
  }

  [[nodiscard]] Seconds mean() const { return lateness_ / std::max(chunks_, 1.0); }

 private:
  std::map<std::uint64_t, proto::ServerState> last_;
  double chunks_ = 0;
  Seconds lateness_{};
};

}  // namespace

Seconds running_time(const sim::World& world) {
  Seconds end{};
  for (const sim::Viewer& viewer : world.viewers) {
    const Seconds last_request = world.videos[viewer.video].stripe_offsets.back() +
                                 world.rules.startup_delay - world.rules.buffer;
    end = std::max(end, viewer.arrival + std::max(last_request, Seconds(0)));
  }
  return end / world.speed;
}

Audience::Audience(cluster::Cluster& cluster, const sim::World& world, const sim::Run& simulated,
                   const Catalog& catalog, Faults& faults, Edges& edges,
                   std::vector<ServerId> servers)
    : cluster_(cluster),
      world_(world),
      simulated_(simulated),
      catalog_(catalog),
      faults_(faults),
      edges_(edges),
      servers_(std::move(servers)),
      pace_(world.rules.startup_delay + world.tail_threshold),
      tasks_(cluster.loop()) {}

Task<Status> Audience::play(std::function<void(const Progress&)> show) {
  start_ = steady_now();
  tasks_.spawn(carry_out_events());
  tasks_.spawn(let_viewers_in());
  tasks_.spawn(sample_queues());
  while (progress_.finished < world_.viewers.size() && events_) {
    const Seconds wake = steady_now() + pace_interval;
    co_await net::sleep_until(wake);
    pace_.observe_wake(pace_interval * world_.speed, (steady_now() - wake) * world_.speed);
    progress_.elapsed = steady_now() - start_;
    show(progress_);
  }
  co_return events_;
}

Task<Status> Audience::dismiss() {
  tasks_.cancel();
  co_await tasks_.join();
  co_return Status();
}

Task<> Audience::let_viewers_in() {
  for (const sim::Viewer& viewer : world_.viewers) {
    if (real(viewer.arrival) > steady_now()) co_await net::sleep_until(real(viewer.arrival));
    run_.viewings.push_back({.arrival = viewer.arrival, .video = viewer.video});
    tasks_.spawn(watch(run_.viewings.size() - 1));
  }
}

Task<> Audience::watch(std::size_t number) {
  const auto& [arrival, video, seed] = world_.viewers[number];
  const Catalog::Entry& entry = catalog_.entry(video);
  const player::Viewer viewer{
      .start = real(arrival),  // Not now: if we are late, that counts against us.
      .speed = world_.speed,
      .rules = world_.rules,
      .cached_prefix = world_.videos[video].cached_prefix(),
      .link = world_.link_of(world_.viewers[number]),
      .admission = world_.admission,
      .guidance = world_.guidance,
      .reading = {.routing = world_.routing, .hedging = world_.hedging, .seeds = {seed}},
      .predicted_stall = simulated_.viewings[number].stall,
      .keep_history = number == world_.followed_viewer()};
  most_at_once_ = std::max(most_at_once_, ++progress_.watching);
  const auto watched = co_await player::watch(cluster_, entry.video, entry.timeline, viewer);

  sim::Viewing& viewing = run_.viewings[number];
  if (watched) {
    run_.record(number, watched->experience);
    viewing.lost = watched->lost;
    viewing.edge_bytes = watched->edge_bytes;
    run_.chunks += watched->counts.chunks;
    run_.hedges += watched->counts.hedged + watched->counts.failed;
  } else if (watched.error().code == ErrorCode::overloaded) {
    viewing.outcome = sim::Outcome::turned_away;
  } else {
    viewing.outcome = sim::Outcome::failed;
    if (first_failure_.empty()) first_failure_ = watched.error().message;
  }
  run_.wasted_bytes = cluster_.wasted_bytes();
  --progress_.watching;
  ++progress_.finished;
  if (viewing.stalled(world_.tail_threshold)) ++progress_.stalled;
}

Task<> Audience::carry_out_events() {
  for (const sim::Event& event : all_events(world_)) {
    co_await net::sleep_until(real(event.at));
    events_ = co_await faults_.apply(event);
    if (!events_) co_return;
  }
}

Task<> Audience::sample_queues() {
  const Seconds interval = std::max(running_time(world_) / queue_samples, shortest_sample_interval);
  for (ServerLag lag;; co_await net::sleep_for(interval)) {
    const auto status = co_await cluster_.ask(proto::status, {}, {.timeout = Seconds(2)});
    if (!status) continue;
    sim::WorkloadSample sample{(steady_now() - start_) * world_.speed,
                               std::vector<Seconds>(servers_.size())};
    for (const proto::ServerState& state : status->servers()) {
      const auto found = std::ranges::find(servers_, ServerId{state.load().server().id()});
      if (found == servers_.end() || !state.load().up()) continue;
      sample.workloads[found - servers_.begin()] =
          Seconds(state.load().workload_s()) * world_.speed;
      lag.observe(state);
    }
    run_.samples.push_back(std::move(sample));
    static_cast<void>(co_await edges_.note_copies(run_.samples.back().time, run_));
    pace_.observe_servers(lag.mean() * world_.speed);
  }
}

}  // namespace millrace::load
