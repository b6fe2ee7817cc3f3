#include "millrace/client/sites/node_positions.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "millrace/common/topology/network.h"

namespace millrace::sites {
namespace {

constexpr int layout_rounds = 120;

// The map is cut at the widest gap between longitudes, so that a Pacific network stays whole.
double western_edge(std::vector<double> longitudes) {
  for (double& longitude : longitudes) longitude = std::remainder(longitude, 360);
  std::ranges::sort(longitudes);
  double edge = longitudes.front();
  double widest = longitudes.front() + 360 - longitudes.back();
  for (std::size_t i = 1; i < longitudes.size(); ++i) {
    if (longitudes[i] - longitudes[i - 1] <= widest) continue;
    widest = longitudes[i] - longitudes[i - 1];
    edge = longitudes[i];
  }
  return edge;
}

std::optional<NodePositions> on_a_map(const topology::Topology& topology) {
  const auto located = std::ranges::count_if(
      topology.nodes, [](const auto& node) { return node.position.has_value(); });
  const auto positions = topology.estimated_positions();
  if (2 * located <= std::ssize(positions) ||
      !std::ranges::all_of(positions, [](const auto& position) { return position.has_value(); })) {
    return std::nullopt;
  }
  std::vector<double> longitudes;
  double middle = 0;
  for (const auto& position : positions) {
    longitudes.push_back(position->longitude);
    middle += position->latitude / static_cast<double>(positions.size());
  }
  const double west = western_edge(longitudes);
  NodePositions layout{{}, true};
  for (const auto& position : positions) {
    const double east = std::fmod(position->longitude - west + 720 + 1e-6, 360);
    layout.points.push_back(
        {east * std::cos(middle * std::numbers::pi / 180), -position->latitude});
  }
  return layout;
}

// Stress majorization, from a spiral: each node moves to where the others would have it.
NodePositions by_hops(const topology::Topology& topology) {
  const auto network = topology::Network::measure(topology, {.metric = topology::Metric::hops});
  const std::size_t size = topology.nodes.size();
  const double apart = std::sqrt(static_cast<double>(size));  // For nodes with no path between.
  std::vector<report::Point> points;
  for (std::size_t i = 0; i < size; ++i) {
    const auto turn = static_cast<double>(i);
    points.push_back(
        {std::sqrt(turn) * std::cos(2.4 * turn), std::sqrt(turn) * std::sin(2.4 * turn)});
  }
  for (int round = 0; round < layout_rounds && size > 1; ++round) {
    for (std::size_t i = 0; i < size; ++i) {
      report::Point sum;
      double weights = 0;
      for (std::size_t j = 0; j < size; ++j) {
        if (j == i) continue;
        const double hops = network->delays_from(i)[j];
        const double wanted = hops == topology::unreachable ? apart : hops;
        const double weight =
            2 * round < layout_rounds ? 1 : 1 / (wanted * wanted);  // Outline first.
        const report::Point away{points[i].x - points[j].x, points[i].y - points[j].y};
        const double stretch = wanted / std::sqrt(away.x * away.x + away.y * away.y + 1e-9);
        sum.x += weight * (points[j].x + stretch * away.x);
        sum.y += weight * (points[j].y + stretch * away.y);
        weights += weight;
      }
      points[i] = {sum.x / weights, sum.y / weights};
    }
  }
  return {points};
}

}  // namespace

NodePositions lay_out(const topology::Topology& topology) {
  const auto map = on_a_map(topology);
  return map ? *map : by_hops(topology);
}

}  // namespace millrace::sites
