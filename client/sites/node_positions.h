// Where to draw the nodes of a network.
#pragma once

#include "millrace/client/report/plot.h"
#include "millrace/common/topology/topology.h"

namespace millrace::sites {

struct NodePositions {
  std::vector<report::Point> points;  // In any unit, with y downwards.
  bool geographic = false;
};

// On a map if most nodes have coordinates, and otherwise so that distances are like hops.
NodePositions lay_out(const topology::Topology& topology);

}  // namespace millrace::sites
