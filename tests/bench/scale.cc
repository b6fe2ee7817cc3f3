#include <sched.h>
#include <sys/resource.h>

#include "millrace/client/launcher/ports.h"
#include "millrace/client/launcher/processes.h"
#include "millrace/coordinator/catalog/local_metadata.h"
#include "millrace/tests/bench/bench.h"
#include "millrace/tests/cluster/support/etcd_server.h"
#include "millrace/tests/fleet/routings.h"
#include "millrace/tests/support/etcd_leader.h"

namespace millrace::bench {
namespace {

using test::must;

constexpr std::size_t fleet_size = 1000;
constexpr double target_rate = 50'000;

// Keeps this thread, and what it starts, on the first or the last core for as long as it lasts.
class OnOneCore {
 public:
  explicit OnOneCore(const cpu_set_t& all, bool last) {
    sched_getaffinity(0, sizeof before_, &before_);
    int chosen = -1;
    for (int core = 0; core < CPU_SETSIZE; ++core) {
      if (CPU_ISSET(core, &all) && (last || chosen < 0)) chosen = core;
    }
    cpu_set_t one{};
    CPU_SET(chosen, &one);
    sched_setaffinity(0, sizeof one, &one);
  }
  OnOneCore(const OnOneCore&) = delete;
  ~OnOneCore() { sched_setaffinity(0, sizeof before_, &before_); }

 private:
  cpu_set_t before_{};
};

// A real coordinator on one core, with its catalog filled and a fleet reporting to it.
class LargeCluster {
 public:
  LargeCluster(std::size_t videos, bool on_etcd) : videos_(videos) {
    sched_getaffinity(0, sizeof cores_, &cores_);
    if (on_etcd) {
      etcd_.emplace();
      must(loop_.finish(fleet_.fill(filler_.emplace(loop_, test::etcd_at(etcd_->url())).metadata)));
      must(loop_.finish(filler_->election.resign()));
    } else {
      net::WorkerPool disk(1);
      const auto metadata = must(coordinator::open_local_metadata(scratch_.path() / "db", disk));
      must(loop_.finish(fleet_.fill(*metadata)));
    }
    fleet_.report_to(address_);
    start();
    await_audits();
  }
  ~LargeCluster() {
    launcher::kill_at_once(process_);
    loop_.abandon_tasks();
  }

  // From a kill until the catalog is read and every server is up again.
  Seconds restart() {
    const Seconds took = time_of([&] {
      launcher::kill_at_once(process_);
      start();
    });
    await_audits();
    return took;
  }

  Routings route(const Demand& demand) {
    const OnOneCore pinned(cores_, false);
    return must(loop_.finish(crowd_.route(demand)));
  }

  std::size_t servers_up() {
    const auto status = loop_.finish(client_.ask(proto::status, {}));
    if (!status || status->videos() != videos_) return 0;
    return std::ranges::count_if(status->servers(), [](auto& state) { return state.load().up(); });
  }

  // The coordinator's CPU time for each thing that `work` counts.
  Seconds cpu_for_each(auto work) {
    const Seconds before = cpu_time_of(process_.pid);
    const auto count = static_cast<double>(work());
    return (cpu_time_of(process_.pid) - before) / count;
  }

  std::uint64_t heartbeats_in(Seconds time) {
    const std::uint64_t before = fleet_.heartbeats();
    const auto sleep = [&]() -> Task<Status> {
      co_await net::sleep_for(time);
      co_return Status();
    };
    must(loop_.finish(sleep()));
    return fleet_.heartbeats() - before;
  }

  [[nodiscard]] std::uint64_t peak_memory() const { return memory_of(process_.pid).peak; }

 private:
  void start() {
    inventory_checks_before_ = fleet_.inventory_checks();
    const OnOneCore pinned(cores_, true);
    const Command command{{test::program("millrace-coordinator"), "--http=127.0.0.1:0",
                           "--listen=" + net::format_address(address_),
                           etcd_ ? "--etcd=" + etcd_->url() : "--dir=db"},
                          process_.dir};
    process_.pid = must(start_detached(command, scratch_.path() / "log"));
    const OnOneCore apart(cores_, false);
    await([&] { return servers_up() == fleet_size; });
  }

  void await_audits() {
    await([&] { return fleet_.inventory_checks() >= inventory_checks_before_ + fleet_size; });
  }

  void await(const std::function<bool()>& holds) {
    for (const Seconds until = steady_now() + Seconds(300); !holds();
         heartbeats_in(Seconds(0.05))) {
      if (steady_now() > until) throw std::runtime_error("the coordinator did not get ready");
    }
  }

  std::size_t videos_;
  cpu_set_t cores_{};
  ScratchFolder scratch_ = must(ScratchFolder::make());
  connection::Process process_{
      .role = "coordinator", .name = "coordinator", .dir = scratch_.path()};
  net::Address address_ = must(net::parse_address(launcher::Ports().address_for(process_, "")));
  std::optional<test::EtcdServer> etcd_;
  net::Loop loop_;
  std::optional<test::EtcdLeader> filler_;
  Fleet fleet_{loop_, fleet_size, videos_};
  Crowd crowd_{loop_, fleet_, videos_, address_};
  cluster::Cluster client_{loop_, {address_}, {}};
  std::uint64_t inventory_checks_before_ = 0;
};

double rate_of(const Routings& routings, const Demand& demand) {
  return static_cast<double>(routings.waits.size()) / demand.length.count();
}

struct Costs {
  Seconds restart;
  std::uint64_t memory;
};

Costs measure_at(std::size_t videos, bool on_etcd, Scorecard& scorecard) {
  LargeCluster cluster(videos, on_etcd);
  const Seconds restart = cluster.restart();
  const Seconds heartbeat = cluster.cpu_for_each([&] { return cluster.heartbeats_in(Seconds(2)); });
  const Demand flat_out{.length = Seconds(3)};
  const double most = rate_of(cluster.route(flat_out), flat_out);
  const Routings steady = cluster.route({.rate = target_rate / 2});
  scorecard.target(fmt::format("routings, with {} videos", videos),
                   fmt::format("{:.0f} a second", most), "50,000", most >= target_rate);
  scorecard.target("their wait, at 25,000 a second",
                   fmt::format("median {:.2f} ms, 99th percentile {:.2f} ms, {} refused",
                               1e3 * steady.percentile(50).count(),
                               1e3 * steady.percentile(99).count(), steady.refused),
                   "under 5 ms", steady.percentile(99) < Seconds(0.005) && steady.refused == 0);
  Scorecard::note("a heartbeat", fmt::format("{:.0f} us of CPU", 1e6 * heartbeat.count()));
  const Costs costs{restart, cluster.peak_memory()};

  const Demand flood{.connections = 1000, .stripes = 100, .length = Seconds(3)};
  const Routings flooded = cluster.route(flood);
  const std::size_t up = cluster.servers_up();
  scorecard.target("a flood that never backs off",
                   fmt::format("{} routed, {} refused, {} servers up", flooded.waits.size(),
                               flooded.refused, up),
                   "refusals, and no server lost", flooded.refused > 0 && up == fleet_size);
  return costs;
}

void measure_scale(bool on_etcd, Scorecard& scorecard) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);

  const Costs small = measure_at(100'000, on_etcd, scorecard);
  scorecard.target("ready after a kill", format_duration(small.restart), "within 10 s",
                   small.restart <= Seconds(10));
  scorecard.target("peak memory", fmt::format("{} MiB", small.memory / mib), "under 1 GiB",
                   small.memory < gib);
  const Costs large = measure_at(1'000'000, on_etcd, scorecard);
  scorecard.target("ready after a kill", format_duration(large.restart), "ten times as long",
                   large.restart <= 10 * small.restart);
  scorecard.target("peak memory", fmt::format("{} MiB", large.memory / mib), "ten times as much",
                   large.memory <= 10 * small.memory);
}

}  // namespace

void scale(Scorecard& scorecard) { measure_scale(false, scorecard); }
void scale_on_etcd(Scorecard& scorecard) { measure_scale(true, scorecard); }

}  // namespace millrace::bench
