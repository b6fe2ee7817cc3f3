#include "millrace/common/policy/scheduling.h"

#include <algorithm>
#include <array>

#include "millrace/common/policy/registry.h"

namespace millrace::policy {
namespace {

double all_alike(const ChunkRequest& /*request*/, const Turn& /*turn*/) { return 0; }

double earliest_deadline(const ChunkRequest& request, const Turn& /*turn*/) {
  return request.deadline.count();
}

// Self-clocked fair queueing: the reads that are here get equal shares of the server's time,
// however many chunks each has asked for.
double equal_shares(const ChunkRequest& /*request*/, const Turn& turn) {
  return std::max(turn.begun, turn.previous) + turn.work.count();
}

// A pooled read asks for its chunks a few at a time, and here keeps its place between them. With
// exponential sizes of one mean, that gives the delays of balanced fairness.
double oldest_read(const ChunkRequest& request, const Turn& turn) {
  return std::max(request.wanted.count(), turn.previous);
}

}  // namespace

std::span<const SchedulingPolicy> scheduling_policies() {
  static constexpr auto policies = std::to_array<SchedulingPolicy>({
      {.name = "fcfs", .rank = all_alike, .overtakes = false},
      {.name = "deadline", .rank = earliest_deadline, .overtakes = true, .newcomers_pass = true},
      {.name = "fair",
       .rank = equal_shares,
       .overtakes = true,
       .by_read = true,
       .newcomers_pass = true},
      {.name = "oldest", .rank = oldest_read, .overtakes = true, .by_read = true},
  });
  return policies;
}

Result<const SchedulingPolicy*> find_scheduling(std::string_view name) {
  return find_by_name(scheduling_policies(), "scheduling", name);
}

double Ranker::join(const ChunkRequest& request, Seconds work) {
  Read alone;
  Read& read = request.read == 0 ? alone : reads_[request.read];
  ++read.requests;
  return read.last_rank = policy_->rank(request, {work, highest_begun_, read.last_rank});
}

void Ranker::leave(std::uint64_t read) {
  if (read != 0 && --reads_.at(read).requests == 0) reads_.erase(read);
}

}  // namespace millrace::policy
