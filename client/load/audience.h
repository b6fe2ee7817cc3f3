// A world's viewers as real players. Each starts at its time, however the others are doing.
#pragma once

#include "millrace/client/console/console.h"
#include "millrace/client/load/edges.h"
#include "millrace/client/load/faults.h"
#include "millrace/client/load/lag_monitor.h"
#include "millrace/client/load/viewers.h"

namespace millrace::load {

// On the real clock, if nobody stalls.
Seconds running_time(const sim::World& world);

// If nobody stalls or leaves early.
std::size_t most_viewers_at_once(const sim::World& world);

// Tells the user how long it will take.
void announce(const sim::World& world, console::Console& console);

// What an audience has been through.
struct Attendance {
  sim::Run run;  // It has a viewing for each viewer who has arrived.
  LagMonitor pace;
  std::size_t most_at_once = 0;
  std::string first_failure{};  // Why the first viewer who failed did.
};

class Audience {
 public:
  // The cluster behind the viewers, where it is ours to reach. It suffers the world's events, and
  // its queues are sampled.
  struct Servers {
    cluster::Cluster& cluster;
    std::vector<ServerId> ids;
    Faults& faults;
    Edges& edges;
  };

  Audience(net::Loop& loop, const sim::World& world, Watch watch, std::optional<Servers> servers);

  // Runs the loop until the last viewer has all of its video. Ctrl-C ends it early, and is no
  // failure; an event that cannot be carried out is one.
  Result<Attendance> play(console::Console& console) &&;

 private:
  Task<Status> keep_time(console::Console& console);
  Task<Status> dismiss();
  Task<> let_viewers_in();
  Task<> watch(std::size_t number);
  Task<> carry_out_events();
  Task<> sample_queues();
  [[nodiscard]] Seconds real(Seconds time) const { return start_ + time / world_.speed; }

  net::Loop& loop_;
  const sim::World& world_;
  Watch watch_;
  std::optional<Servers> servers_;
  Seconds start_{};
  Attendance seen_;
  std::size_t watching_ = 0;
  std::size_t finished_ = 0;
  std::size_t stalled_ = 0;
  Status events_;
  net::TaskGroup tasks_;
};

// After Ctrl-C: cuts the world down to the viewers who came.
void keep_first_viewers(std::size_t count, sim::World& world);

}  // namespace millrace::load
