// Works through the videos' needs, a shard at a time and the least protected video first.
//
// It keeps nothing that a restart would miss: the needs follow from the catalog and the audits. A
// video that cannot be helped is set aside for a while, with the reason, and holds up no other.
#pragma once

#include "millrace/coordinator/repair/redundancy_scanner.h"
#include "millrace/coordinator/repair/repair_executor.h"

namespace millrace::coordinator {

class RepairScheduler {
 public:
  RepairScheduler(CoordinatorContext context, InventoryCheck& inventory,
                  RedundancyScanner& scanner);

  // Why the video's last need could not be met; empty if nothing is in its way.
  [[nodiscard]] std::string obstacle(UploadId video) const;

  // For a video that needs something new, which what held it up may not prevent.
  void retry(UploadId video) { backoffs_.erase(video); }

  void describe(proto::RepairState& state) const;

 private:
  struct Backoff {
    std::string reason;
    Seconds wait{};
    Seconds until{};
    std::set<ServerId> avoid{};
  };
  struct Work {
    RepairTask::Kind kind;
    ServerId server;  // The need's.
    Seconds begun = steady_now();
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
  void back_off(UploadId video, const Error& error, std::set<ServerId> avoid);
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
