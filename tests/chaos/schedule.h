// Which faults come when. The seed alone decides it, whatever the cluster does.
#pragma once

#include "millrace/tests/chaos/faults.h"

namespace millrace::chaos {

struct Step {
  std::string process;  // "coordinator" is whichever leads when the fault begins.
  const Fault* fault;   // If null, the process's fault ends.
  std::uint64_t draw;
  Seconds then_wait;
};

// A round harms no more servers than the codes tolerate, and the cluster heals before the next.
struct Round {
  std::vector<Step> steps;
  enum class Catalog { spared, wiped, damaged };
  Catalog then_catalog = Catalog::spared;
  std::uint64_t draw = 0;  // Decides the catalog's damage.
};

std::vector<Round> make_schedule(std::uint64_t seed, std::size_t fault_count, Among among);

}  // namespace millrace::chaos
