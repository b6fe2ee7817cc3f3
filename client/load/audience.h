// A world's viewers as real players. Each starts at its time, however the others are doing.
#pragma once

#include "millrace/client/load/catalog.h"
#include "millrace/client/load/edges.h"
#include "millrace/client/load/faults.h"
#include "millrace/client/load/lag_monitor.h"
#include "millrace/common/sim/run.h"

namespace millrace::load {

// On the real clock, if nobody stalls.
Seconds running_time(const sim::World& world);

class Audience {
 public:
  struct Progress {
    Seconds elapsed;  // On the real clock.
    std::size_t watching;
    std::size_t finished;
    std::size_t stalled;
  };

  // The dashboard shows each viewer's simulated stall as its prediction.
  Audience(cluster::Cluster& cluster, const sim::World& world, const sim::Run& simulated,
           const Catalog& catalog, Faults& faults, Edges& edges, std::vector<ServerId> servers);

  // Ends when the last viewer has all of its video, or an event cannot be carried out.
  Task<Status> play(std::function<void(const Progress&)> show);

  // Call this after play() has ended or was cancelled, before destroying the audience.
  Task<Status> dismiss();

  // It has a viewing for each viewer who has arrived.
  [[nodiscard]] const sim::Run& run() const { return run_; }
  [[nodiscard]] const LagMonitor& pace() const { return pace_; }
  [[nodiscard]] std::size_t most_at_once() const { return most_at_once_; }
  [[nodiscard]] const std::string& first_failure() const { return first_failure_; }

 private:
  Task<> let_viewers_in();
  Task<> watch(std::size_t number);
  Task<> carry_out_events();
  Task<> sample_queues();
  [[nodiscard]] Seconds real(Seconds time) const { return start_ + time / world_.speed; }

  cluster::Cluster& cluster_;
  const sim::World& world_;
  const sim::Run& simulated_;
  const Catalog& catalog_;
  Faults& faults_;
  Edges& edges_;
  std::vector<ServerId> servers_;
  Seconds start_{};
  sim::Run run_;
  LagMonitor pace_;
  Progress progress_{};
  std::size_t most_at_once_ = 0;
  std::string first_failure_;
  Status events_;
  net::TaskGroup tasks_;
};

}  // namespace millrace::load
