// A scrub on demand: has every holder read its shards now, and waits for the repairs.
#pragma once

#include "millrace/coordinator/repair/repair_scheduler.h"

namespace millrace::coordinator {

// One runs at a time. It goes on if its caller leaves, and ends if the coordinator does.
class Scrub {
 public:
  Scrub(CoordinatorContext context, InventoryCheck& inventory, RepairScheduler& scheduler)
      : context_(context), inventory_(inventory), scheduler_(scheduler) {}

  Result<proto::ScrubReply> answer(const proto::ScrubRequest& request);

 private:
  using Work = std::map<ServerId, std::vector<ShardId>>;

  [[nodiscard]] Result<Work> work_for(const proto::ScrubRequest& request) const;
  Task<> run(Work work);
  Task<> check_on(ServerId server, std::vector<ShardId> shards);
  [[nodiscard]] bool still_damaged(ShardId shard) const;
  [[nodiscard]] bool awaits_repair(ShardId shard, Seconds waited) const;

  CoordinatorContext context_;
  InventoryCheck& inventory_;
  RepairScheduler& scheduler_;
  std::optional<proto::ScrubRequest> scope_;
  proto::ScrubReply progress_;
  std::vector<ShardId> damaged_;  // In the order of the findings.
  Status recorded_;  // Damage that the catalog could not take note of will not be repaired.
};

}  // namespace millrace::coordinator
