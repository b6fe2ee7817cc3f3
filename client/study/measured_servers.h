// --measured: a running cluster's servers, as they have measured themselves, in place of a
// scenario's.
#pragma once

#include "millrace/client/console/cluster_flags.h"
#include "millrace/client/console/console.h"
#include "millrace/common/sim/scenario.h"

namespace millrace::study {

class MeasuredServers {
 public:
  void declare(Flags& flags);

  // Does nothing without --measured. Fails if a server's speed is not known at all.
  Status apply(sim::Scenario& scenario, console::Console& console) const;

 private:
  bool wanted_ = false;
  console::ClusterFlags cluster_;
};

}  // namespace millrace::study
