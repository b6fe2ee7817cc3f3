// The gateway's side of what it and the coordinator say about viewings: it asks before it admits
// one, reports them all in batches, and brings back their ceilings.
#pragma once

#include "millrace/client/gateway/viewing_table.h"

namespace millrace::gateway {

// It must outlive the loop's tasks.
class ViewingReporter {
 public:
  ViewingReporter(cluster::Cluster& cluster, ViewingTable& table,
                  const policy::RoutingPolicy* routing);

  // How long the viewer should wait before it tries again; zero admits it. Only the coordinator
  // knows enough to turn anyone away, so without it all are admitted.
  Task<Seconds> admit(std::shared_ptr<Viewing> viewing);

  void collect(http::Metrics& metrics) const;

 private:
  using Batch = std::vector<std::shared_ptr<Viewing>>;

  Task<> keep_reporting();
  Batch take_due(Seconds now);
  void predict(const Batch& due) const;
  Task<> send(std::span<const std::shared_ptr<Viewing>> viewings);

  cluster::Cluster& cluster_;
  ViewingTable& table_;
  const policy::RoutingPolicy* routing_;
  std::uint64_t gateway_ = fresh_seed() | 1;
  std::uint64_t watching_ = 0;
  std::uint64_t turned_away_ = 0;
};

}  // namespace millrace::gateway
