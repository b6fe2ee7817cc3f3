// One real run of a scenario, from an empty folder or a running cluster to the tidying up.
#pragma once

#include "millrace/client/console/cluster_flags.h"
#include "millrace/client/console/console.h"
#include "millrace/client/load/audience.h"
#include "millrace/client/load/way_in.h"
#include "millrace/proto/edges.pb.h"

namespace millrace::load {

struct Measurement {
  sim::World world;  // As it really was. After Ctrl-C, it has only the viewers who had arrived.
  Attendance real;
  std::optional<sim::Run> simulated{};  // The same viewers. None for a server that is not ours.
  std::optional<proto::EdgeCounts> edge_counts{};  // The cluster's own.
};

// A cluster that is given keeps its own servers, and is left as it was found. Without one, the
// scenario's is started and afterwards removed. Ctrl-C among the viewers is no failure.
Result<Measurement> measure(const sim::Scenario& scenario, const console::ClusterFlags& given,
                            const WayIn& way_in, console::Console& console);

// The scenario's audience, watching the videos at way_in.urls on any HLS server. `authority` is
// whom https trusts, if not the system's authorities.
Result<Measurement> measure_urls(const sim::Scenario& scenario, const WayIn& way_in,
                                 const std::filesystem::path& authority, console::Console& console);

}  // namespace millrace::load
