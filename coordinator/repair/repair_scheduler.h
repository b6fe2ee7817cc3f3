// Works through the videos' tasks, a shard at a time and the least protected video first.
//
// It keeps nothing that a restart would miss: the tasks follow from the catalog and the inventory
// checks. A video whose tasks fail is backed off, with the reason, and holds up no other.
#pragma once

#include "millrace/coordinator/repair/redundancy_scanner.h"
#include "millrace/coordinator/repair/repair_executor.h"

namespace millrace::coordinator {

class RepairScheduler {
 public:
  RepairScheduler(CoordinatorContext context, InventoryCheck& inventory, RedundancyScanner& scanner,
                  Recoder& recoder);

  // Why the video's last task failed; empty if nothing is in its way.
  [[nodiscard]] std::string obstacle(UploadId video) const;

  // These two end backoffs, because there is new work that may well succeed.
  void retry(UploadId video);
  void retry_all();

  void describe(proto::RepairState& state) const;

 private:
  struct Backoff {
    std::string reason;
    Seconds wait{};
    Seconds until{};
    std::set<ServerId> avoid{};
    // Shards with stripes that cannot be rebuilt. Trying again reads and writes much for nothing,
    // so they wait longer than the video's other tasks, unless a server or the damage changes.
    std::map<ShardIndex, Seconds> hopeless_until{};
  };
  struct Work {
    RepairTask::Kind kind;
    ServerId server;  // The task's.
    Seconds begun = steady_now();
    bool outdated = false;  // A server or the damage has changed since.
  };
  struct ByUrgency {
    bool operator()(const RepairTask& a, const RepairTask& b) const {
      return a.urgency() < b.urgency();
    }
  };

  void take(const std::vector<RepairTask>& tasks);
  Task<> keep_scheduling();
  void start_needed_work();
  Task<> backfill_servers();
  void start(std::vector<RepairTask> tasks);
  Task<> work_on(UploadId video, std::vector<RepairTask> tasks);
  void back_off(UploadId video, const Error& error, Backoff learnt);
  [[nodiscard]] bool has_free_slot(RepairTask::Kind kind) const;
  [[nodiscard]] bool backing_off(UploadId video) const;

  CoordinatorContext context_;
  RedundancyScanner& scanner_;
  RepairExecutor executor_;
  std::multiset<RepairTask, ByUrgency> queue_;
  std::map<UploadId, Work> under_way_;
  ServerId searched_in_vain_{};  // The last new server for which no shard was found.
  std::map<UploadId, Backoff> backoffs_;
  std::uint64_t servers_seen_ = 0;
  std::uint64_t failures_ = 0;
  net::AsyncCondition changed_;
};

}  // namespace millrace::coordinator
