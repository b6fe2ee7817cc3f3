// How much less a viewing stalls because its queues are not independent.
//
// Servers that are read together receive the same work, so their queues are long at the same times,
// and the longest of them is shorter than the longest of as many independent queues. No formula
// gives their joint distribution. So each queue's own distribution stays exact, and only the way in
// which they are coupled (their copula) is taken from a fixed sample.
#pragma once

#include <vector>

#include "millrace/common/model/lateness.h"
#include "millrace/common/model/network.h"

namespace millrace::model {

// For each of Network::viewings, and each of its sources.
using Latenesses = std::vector<std::vector<std::vector<Lateness>>>;

class Dependence {
 public:
  Dependence(const Network& network, const Latenesses& latenesses);

  // The share of all viewings that stall beyond some time, given the share that would with
  // independent queues. It rises with that share and never exceeds it.
  [[nodiscard]] double tail(double if_independent) const;

  [[nodiscard]] bool matters() const { return !curve_.empty(); }

 private:
  struct Point {
    double independent;
    double joint;
  };

  std::vector<Point> curve_;  // Rising in both, from zero. Empty if each viewing reads one server.
};

}  // namespace millrace::model
