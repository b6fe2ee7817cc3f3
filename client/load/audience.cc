#include "millrace/client/load/audience.h"

#include <queue>

#include "millrace/common/base/text.h"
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

// When it asks for its last segment.
Seconds departure_of(const sim::Viewer& viewer, const sim::World& world) {
  const Seconds last_request = world.videos[viewer.video].stripe_offsets.back() +
                               world.rules.startup_delay - world.rules.buffer;
  return viewer.arrival + std::max(last_request, Seconds(0));
}

}  // namespace

Seconds running_time(const sim::World& world) {
  Seconds end{};
  for (const sim::Viewer& viewer : world.viewers) end = std::max(end, departure_of(viewer, world));
  return end / world.speed;
}

std::size_t most_viewers_at_once(const sim::World& world) {
  std::priority_queue<Seconds, std::vector<Seconds>, std::greater<>> departures;
  std::size_t most = 0;
  for (const sim::Viewer& viewer : world.viewers) {
    while (!departures.empty() && departures.top() < viewer.arrival) departures.pop();
    departures.push(departure_of(viewer, world));
    most = std::max(most, departures.size());
  }
  return most;
}

void announce(const sim::World& world, console::Console& console) {
  console.notice(fmt::format(
      "This will run for about {}: {} at {:g} times real speed. Ctrl-C reports what there is so "
      "far.",
      format_duration(running_time(world)), count_of(world.viewers.size(), "viewer"), world.speed));
}

void keep_first_viewers(std::size_t count, sim::World& world) {
  world.warm_up = world.warm_up * count / world.viewers.size();
  world.viewers.resize(count);
}

Audience::Audience(net::Loop& loop, const sim::World& world, Watch watch,
                   std::optional<Servers> servers)
    : loop_(loop),
      world_(world),
      watch_(std::move(watch)),
      servers_(std::move(servers)),
      seen_{{}, LagMonitor(world.rules.startup_delay + world.tail_threshold)},
      tasks_(loop) {}

Result<Attendance> Audience::play(console::Console& console) && {
  const Status played = loop_.finish(keep_time(console), console.stop());
  static_cast<void>(loop_.finish(dismiss()));
  const bool cut_short = !played && played.error().code == ErrorCode::cancelled;
  if (!played && (!cut_short || seen_.run.viewings.empty())) return played.error();
  return std::move(seen_);
}

Task<Status> Audience::keep_time(console::Console& console) {
  const Seconds expected = running_time(world_);
  start_ = steady_now();
  if (servers_) tasks_.spawn(carry_out_events());
  tasks_.spawn(let_viewers_in());
  if (servers_) tasks_.spawn(sample_queues());
  while (finished_ < world_.viewers.size() && events_) {
    const Seconds wake = steady_now() + pace_interval;
    co_await net::sleep_until(wake);
    seen_.pace.observe_wake(pace_interval * world_.speed, (steady_now() - wake) * world_.speed);
    console.progress(
        "playing", (steady_now() - start_) / expected,
        fmt::format("{} watching, {} done, {} stalled", watching_, finished_, stalled_));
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
    seen_.run.viewings.push_back({.arrival = viewer.arrival, .video = viewer.video});
    tasks_.spawn(watch(seen_.run.viewings.size() - 1));
  }
}

Task<> Audience::watch(std::size_t number) {
  seen_.most_at_once = std::max(seen_.most_at_once, ++watching_);
  // It starts at its time, and not now: if we are late, that counts against us.
  const Status watched = co_await watch_(number, real(world_.viewers[number].arrival), seen_.run);
  sim::Viewing& viewing = seen_.run.viewings[number];
  if (!watched && watched.error().code == ErrorCode::overloaded) {
    viewing.outcome = sim::Outcome::turned_away;
  } else if (!watched) {
    viewing.outcome = sim::Outcome::failed;
    if (seen_.first_failure.empty()) seen_.first_failure = watched.error().message;
  }
  --watching_;
  ++finished_;
  if (viewing.stalled(world_.tail_threshold)) ++stalled_;
}

Task<> Audience::carry_out_events() {
  for (const sim::Event& event : all_events(world_)) {
    co_await net::sleep_until(real(event.at));
    events_ = co_await servers_->faults.apply(event);
    if (!events_) co_return;
  }
}

Task<> Audience::sample_queues() {
  const Seconds interval = std::max(running_time(world_) / queue_samples, shortest_sample_interval);
  const std::vector<ServerId>& ids = servers_->ids;
  for (ServerLag lag;; co_await net::sleep_for(interval)) {
    const auto status = co_await servers_->cluster.ask(proto::status, {}, {.timeout = Seconds(2)});
    if (!status) continue;
    sim::WorkloadSample sample{(steady_now() - start_) * world_.speed,
                               std::vector<Seconds>(ids.size())};
    for (const proto::ServerState& state : status->servers()) {
      const auto found = std::ranges::find(ids, ServerId{state.load().server().id()});
      if (found == ids.end() || !state.load().up()) continue;
      sample.workloads[found - ids.begin()] = Seconds(state.load().workload_s()) * world_.speed;
      lag.observe(state);
    }
    seen_.run.samples.push_back(std::move(sample));
    static_cast<void>(
        co_await servers_->edges.note_copies(seen_.run.samples.back().time, seen_.run));
    seen_.pace.observe_servers(lag.mean() * world_.speed);
  }
}

}  // namespace millrace::load
