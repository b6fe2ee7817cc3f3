// The coordinator's methods for gateways that follow it: it sends them the loads and the names that
// have changed, and leases them the rest.
#pragma once

#include "millrace/common/policy/router_shares.h"
#include "millrace/coordinator/lease_table.h"
#include "millrace/coordinator/servers/context.h"

namespace millrace::coordinator {

// It must outlive the loop's tasks.
class GatewayService {
 public:
  GatewayService(const CoordinatorContext& context, const cluster::Router& router,
                 rpc::Server& server);

  [[nodiscard]] const LeaseTable& leases() const { return leases_; }

  // For a change to what the coordinator says of every video.
  void revoke_all();

  // Waits until no gateway can answer a request from what was true before the changes so far. That
  // takes a round trip, or the rest of its lease if a gateway does not answer.
  Task<> until_all_have_heard();

 private:
  Task<Result<proto::FollowReply>> follow(const proto::FollowRequest& request);
  Task<> wait_for_news(const proto::FollowRequest& request);

  Catalog& catalog_;
  Membership& membership_;
  const cluster::Router& router_;
  LeaseTable leases_;
  policy::RouterShares shares_;
  std::uint64_t membership_seen_ = 0;
  net::AsyncCondition news_;
  net::AsyncCondition heard_;
};

}  // namespace millrace::coordinator
