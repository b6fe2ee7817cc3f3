// A scenario's events, done to real servers.
#pragma once

#include <map>
#include <set>

#include "millrace/client/launcher/outage.h"
#include "millrace/common/cluster/cluster.h"
#include "millrace/common/net/worker_pool.h"
#include "millrace/common/sim/world.h"

namespace millrace::load {

// The world's, in the order of time, with the edges numbered after the origins.
std::vector<sim::Event> all_events(const sim::World& world);

class Faults {
 public:
  // `folder` is the cluster's, if it is local. `servers` are the ids of the world's servers, and
  // then of its edges.
  Faults(cluster::Cluster& cluster, std::filesystem::path folder, std::vector<ServerId> servers)
      : cluster_(cluster), folder_(std::move(folder)), servers_(std::move(servers)) {}

  // Refuses events that could not be carried out when their time came.
  [[nodiscard]] Status check(const sim::World& world) const;

  Task<Status> apply(sim::Event event);

  // Leaves every server as it was found.
  Task<Status> undo_all();

 private:
  Task<Status> set_slowdown(std::size_t server, double factor);
  Task<Status> restore(std::size_t server);

  cluster::Cluster& cluster_;
  std::filesystem::path folder_;
  std::vector<ServerId> servers_;
  std::map<std::size_t, launcher::Outage> killed_;
  std::set<std::size_t> slowed_;
  net::WorkerPool processes_{1};
};

}  // namespace millrace::load
