#include "millrace/coordinator/repair/redundancy_scanner.h"

#include "millrace/coordinator/servers/rebuild_reserve.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds shortest_rest{0.25};
constexpr double rest_for_each_second_of_work = 10;
constexpr Seconds between_scans{30};  // Free space changes with no change to the catalog.
constexpr int videos_a_slice = 32;    // A request may wait for a slice in each turn of the loop.
constexpr std::uint64_t videos_scanned_for_each_put = 32;

}  // namespace

RedundancyScanner::RedundancyScanner(CoordinatorContext context, const InventoryCheck& inventory,
                                     Seconds repair_after)
    : context_(context), inventory_(inventory), repair_after_(repair_after) {
  context.loop.spawn(keep_scanning());
}

std::uint64_t RedundancyScanner::revision() const {
  return context_.catalog.revision() + context_.membership.revision() + inventory_.revision();
}

// Puts and removals hardly ever make urgent work, so in a large catalog many share one scan.
bool RedundancyScanner::is_due() const {
  if (!seen_ || *seen_ < awaited_ || steady_now() >= next_scan_) return true;
  const std::uint64_t turnover = context_.catalog.turnover() - turnover_seen_;
  return revision() - *seen_ > turnover ||
         turnover * videos_scanned_for_each_put > context_.catalog.videos().size();
}

Task<> RedundancyScanner::current() {
  for (const std::uint64_t now = awaited_ = revision(); !seen_ || *seen_ < now;) {
    wanted_.notify();
    co_await done_.wait(steady_now() + shortest_rest);
  }
}

Task<> RedundancyScanner::keep_scanning() {
  co_await context_.membership.settled();
  while (true) {
    const Seconds began = steady_now();
    if (is_due()) co_await scan();
    const Seconds rest = (steady_now() - began) * rest_for_each_second_of_work;
    co_await wanted_.wait(steady_now() + std::max(rest, shortest_rest));
  }
}

Task<> RedundancyScanner::scan() {
  const std::uint64_t as_of = revision();
  turnover_seen_ = context_.catalog.turnover();
  const ClusterSnapshot servers = snapshot();
  proto::Protection protection;
  std::vector<RepairTask> most_urgent;
  const auto& all = context_.catalog.videos();
  for (auto next = all.begin(); next != all.end();) {
    for (int done = 0; done < videos_a_slice && next != all.end(); ++done, ++next) {
      servers.assess(next->second, protection);
      const std::vector<RepairTask> tasks = servers.tasks(next->second);
      if (!tasks.empty()) most_urgent.push_back(tasks.front());
    }
    if (next == all.end()) break;
    const std::string resume_at = next->first;  // That video may be removed meanwhile.
    co_await net::sleep_for(Seconds(0));
    next = all.lower_bound(resume_at);
  }
  const RebuildReserve reserve(context_.catalog, context_.placer);
  co_await reserve.describe(protection);
  protection_ = std::move(protection);
  seen_ = as_of;
  next_scan_ = std::min(servers.next_loss(), steady_now() + between_scans);
  on_tasks(std::move(most_urgent));
  done_.notify();
}

}  // namespace millrace::coordinator
