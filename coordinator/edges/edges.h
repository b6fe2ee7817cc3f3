// The edge tier: assigns viewers to edges, and orders the copies that policy::EdgeTier decides on.
#pragma once

#include <deque>

#include "millrace/common/flags/edge_flags.h"
#include "millrace/coordinator/edges/edge_reconciler.h"

namespace millrace::coordinator {

// It must outlive the loop's tasks.
class Edges {
 public:
  Edges(net::Loop& loop, const flags::TierSettings& settings, Catalog& catalog,
        Membership& membership, ServerCommands& commands, rpc::Server& server);

  [[nodiscard]] bool any() const { return !reconcilers_.empty(); }
  [[nodiscard]] proto::EdgeStatusReply status(std::size_t most_videos) const;

  void on_close(rpc::ConnectionId connection) { leases_.end_for_connection(connection); }

  // Waits a short while for the edges that are up to have deleted a video that was removed.
  Task<> wait_until_deleted(UploadId upload);

 private:
  // What a plan depends on: the number of videos, their bytes, and the number of edges.
  using PlanInputs = std::tuple<std::size_t, std::uint64_t, std::size_t>;

  Result<proto::LeaseEdgeReply> lease(const proto::LeaseEdgeRequest& request,
                                      rpc::ConnectionId connection);
  Status plan(const proto::PlanEdgesRequest& request);
  void on_server_change(ServerId server);
  void forget(UploadId upload);
  Task<> keep_checking();
  void check_servers();
  void count_bytes_sent();
  void plan_if_changed();
  [[nodiscard]] PlanInputs plan_inputs() const;
  void wake_all();

  const Catalog& catalog_;
  const Membership& membership_;
  EdgeState tier_state_;
  EdgeLeases leases_;
  net::AsyncCondition progress_;
  EdgeReconciler::Context context_;
  std::deque<EdgeReconciler> reconcilers_;  // By the edge's number.
  std::uint64_t membership_seen_ = 0;
  Seconds started_ = steady_now();
  Seconds no_swaps_before_ = -forever;
  std::map<ServerId, std::uint64_t> sent_;  // As the servers last reported it.
  std::deque<proto::EdgeCounts> last_minute_{1};
  PlanInputs planned_for_{};
  PlanInputs last_plan_inputs_{};
};

}  // namespace millrace::coordinator
