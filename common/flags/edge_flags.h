// The flags that set how a coordinator runs its edge tier, for the coordinator itself and for
// whatever starts one.
#pragma once

#include <string>
#include <vector>

#include "millrace/common/base/units.h"
#include "millrace/common/policy/edge_rules.h"
#include "millrace/common/program/flags.h"

namespace millrace::flags {

struct TierSettings {
  policy::EdgeRules rules{};
  Seconds idle{10};  // A viewer that falls silent keeps its edge for this long.
};

struct TierFlag {
  std::string name;
  std::string placeholder;
  std::string help;
  Take (*into)(TierSettings& settings);
};

std::vector<TierFlag> tier_flags();

void declare(Flags& flags, TierSettings& settings);

// The words on a command line that give these rules.
std::vector<std::string> rule_arguments(const policy::EdgeRules& rules);

}  // namespace millrace::flags
