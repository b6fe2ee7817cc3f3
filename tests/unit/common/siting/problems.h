// Problems for the tests.
#pragma once

#include "millrace/common/siting/inputs.h"
#include "millrace/common/siting/planner.h"
#include "millrace/tests/support/results.h"

namespace millrace::siting {

// Nodes named 0, 1, 2... and no links.
inline topology::Topology numbered_nodes(std::size_t count) {
  topology::Topology graph;
  for (std::size_t i = 0; i < count; ++i) {
    graph.nodes.push_back({.id = std::to_string(i), .name = std::to_string(i)});
  }
  return graph;
}

// Every node is a site.
inline Problem problem_on(const topology::Topology& graph,
                          const std::vector<topology::ObjectRow>& objects = {},
                          const std::vector<topology::DemandRow>& demand = {}) {
  const auto network =
      std::make_shared<topology::Network>(test::must(topology::Network::measure(graph)));
  Problem problem = test::must(problem_of(network, objects, demand));
  problem.sites = test::must(sites_of(graph, {}, {}));
  return problem;
}

}  // namespace millrace::siting
