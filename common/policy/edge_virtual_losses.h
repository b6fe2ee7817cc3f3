// Virtual losses, from section V-B of Leconte, Lelarge and Massoulié: a request that finds few
// copies free is now and then treated as lost, so that every video seems to lose the same multiple
// of what it really does, and the rules adapt that much sooner.
#pragma once

#include "millrace/common/policy/edge_demand.h"

namespace millrace::policy {

class VirtualLosses {
 public:
  // The paper's p(Z), for a request that finds a free copy and has no stream yet.
  double chance(std::size_t video, const Holdings& holdings, const Demand& demand);

 private:
  void measure_least_popular(const Holdings& holdings, const Demand& demand);

  double least_spare_ = 0;  // Copies beyond their viewers, of the least popular videos.
  double measured_at_ = -1;
};

}  // namespace millrace::policy
