#include "millrace/common/sim/run.h"

namespace millrace::sim {

void Run::record(std::size_t viewer, policy::Experience experience) {
  Viewing& viewing = viewings[viewer];
  viewing.outcome = experience.abandoned ? Outcome::abandoned : Outcome::played;
  viewing.stall = experience.stall;
  viewing.startup = experience.startup;
  viewing.download = experience.download;
  viewing.least_buffer = experience.least_buffer;
  viewing.bit_per_s = experience.bit_per_s;
  viewing.switches = experience.switches;
  viewing.qoe = experience.qoe;
  viewing.bytes = experience.bytes;
  if (!experience.history.empty()) history = std::move(experience.history);
}

}  // namespace millrace::sim
