// A real cluster's edge tier during a run: what it is, filling it by a plan, and what it counts.
#pragma once

#include "millrace/client/load/catalog.h"
#include "millrace/common/records/edge_methods.h"
#include "millrace/common/sim/run.h"

namespace millrace::load {

class Edges {
 public:
  explicit Edges(cluster::Cluster& cluster) : cluster_(cluster) {}

  // Call this first. Returns the edges that are up, with the coordinator's rules, on a clock that
  // runs `speed` times faster than theirs.
  Task<Result<sim::EdgeServers>> find(double speed);
  [[nodiscard]] const std::vector<ServerId>& ids() const { return ids_; }

  // Has them hold what the world's plan gives them, if it has one. The counts start from here.
  Task<Status> prepare(const sim::World& world, const Catalog& catalog);

  // Adds to the run the copies that were finished since the last call.
  Task<Status> note_copies(Seconds now, sim::Run& run);

  // Once the viewers have gone: completes the run, and returns what the cluster counted.
  Task<Result<proto::EdgeCounts>> conclude(const sim::World& world, const Catalog& catalog,
                                           sim::Run& run);

 private:
  Task<Result<proto::EdgeStatusReply>> when_settled();

  cluster::Cluster& cluster_;
  std::vector<ServerId> ids_;
  proto::EdgeCounts at_start_;
  proto::EdgeCounts noted_;
};

}  // namespace millrace::load
