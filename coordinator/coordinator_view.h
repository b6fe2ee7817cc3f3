// A read-only view of the coordinator for the dashboard and the metrics. No call blocks routing.
#pragma once

#include "millrace/coordinator/coordinator.h"
#include "millrace/coordinator/dashboard/cluster_view.h"

namespace millrace::coordinator {

class CoordinatorView : public dashboard::ClusterView {
 public:
  CoordinatorView(const Coordinator& coordinator, const Catalog& catalog)
      : coordinator_(coordinator), catalog_(catalog) {}

  [[nodiscard]] proto::StatusReply status() const override { return coordinator_.status(); }
  [[nodiscard]] std::vector<const proto::ServerState*> servers_up() const override;

  // From the last redundancy scan, so it lags by a moment.
  [[nodiscard]] dashboard::Damage damage() const override;

  [[nodiscard]] proto::Audience audience(std::uint32_t most_viewings) const override;
  [[nodiscard]] proto::EdgeStatusReply edges(std::size_t most_videos) const override {
    return coordinator_.edges().status(most_videos);
  }
  [[nodiscard]] std::vector<dashboard::ListedVideo> videos(const std::string& prefix,
                                                           const std::string& after,
                                                           std::size_t most) const override;

 private:
  const Coordinator& coordinator_;
  const Catalog& catalog_;
};

}  // namespace millrace::coordinator
