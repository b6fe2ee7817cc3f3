// A player's reports to the coordinator, and the ceilings that come back. Nobody waits for either.
#pragma once

#include "millrace/common/cluster/cluster.h"
#include "millrace/common/policy/ladder.h"

namespace millrace::player {

class Reporter {
 public:
  explicit Reporter(cluster::Cluster& cluster) : cluster_(cluster) {}

  void send(const proto::ViewingReport& report);

  // As the latest reply had it. So it stays while the coordinator is away.
  double ceiling();

 private:
  cluster::Cluster& cluster_;
  rpc::CompletionQueue completions_;
  std::unique_ptr<rpc::Call> call_;
  double ceiling_ = policy::no_ceiling;
};

}  // namespace millrace::player
