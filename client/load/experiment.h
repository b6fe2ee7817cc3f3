// One real run of a scenario, from an empty folder or a running cluster to the tidying up.
#pragma once

#include "millrace/client/console/cluster_flags.h"
#include "millrace/client/console/console.h"
#include "millrace/client/load/lag_monitor.h"
#include "millrace/common/sim/run.h"
#include "millrace/common/sim/world.h"
#include "millrace/proto/edges.pb.h"

namespace millrace::load {

struct Measurement {
  sim::World world;  // As it really was. After Ctrl-C, it has only the viewers who had arrived.
  sim::Run run;
  sim::Run simulated;  // The same viewers, on the same draws.
  LagMonitor pace;
  std::size_t most_at_once;
  std::string first_failure;                       // Why the first viewer who failed did.
  std::optional<proto::EdgeCounts> edge_counts{};  // The cluster's own.
};

// A cluster that is given keeps its own servers, and is left as it was found. Without one, the
// scenario's is started and afterwards removed. Ctrl-C among the viewers is no failure.
Result<Measurement> measure(const sim::Scenario& scenario, const console::ClusterFlags& given,
                            console::Console& console);

}  // namespace millrace::load
