// --compare: the scenario as it is, beside the same scenario with other policies.
#pragma once

#include <string>
#include <vector>

#include "millrace/client/study/scenario_flags.h"

namespace millrace::study {

// One of each for every variant, the scenario's own first.
struct Variants {
  std::vector<std::string> names;
  std::vector<sim::World> worlds;
};

struct Comparison {
  std::vector<std::string> changes;

  void declare(Flags& flags);

  // `scenario` is what `flags` gave.
  Result<Variants> resolve(const ScenarioFlags& flags, const sim::Scenario& scenario,
                           console::Console& console) const;
};

// "deadline,load.buffer=120s" as overrides. A bare word is a routing, scheduling or bit-rate rule
// or "guidance", or before those, `with_edges`, one of their rules.
Result<std::vector<std::string>> overrides_in(std::string_view change, bool with_edges = false);

}  // namespace millrace::study
