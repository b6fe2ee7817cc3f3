#include "millrace/common/policy/admission.h"

#include <algorithm>
#include <vector>

namespace millrace::policy {

// First come, first served, a backlog longer than the start-up delay would stall the newcomer
// itself, so turning it away loses nothing. Where urgent requests overtake, the newcomer would
// pass the backlog and stall the others instead, once their buffers are used up.
Seconds admission_wait(const NewViewer& newcomer, std::span<const ShardSource> sources,
                       const SchedulingPolicy& scheduling) {
  check(newcomer.needed > 0 && sources.size() >= newcomer.needed, "there are enough shards");
  std::vector<Seconds> workloads;
  for (const ShardSource& source : sources) workloads.push_back(source.workload);
  std::ranges::sort(workloads);
  const Seconds backlog = workloads[newcomer.needed - 1];

  Seconds harmless = newcomer.rules.startup_delay;
  if (scheduling.newcomers_pass) {
    harmless = std::max(harmless, std::min(newcomer.rules.buffer, newcomer.video_length) / 2);
  }
  // Sequential viewers wait out the backlog for every segment, and have only one in the queue. So
  // it stays short even in overload, and their buffers drain once it is as long as a segment.
  if (newcomer.rules.fetch == Fetch::sequential) {
    harmless = std::min(harmless, newcomer.segment / 2);
  }
  return std::max(backlog - harmless, Seconds(0));
}

}  // namespace millrace::policy
