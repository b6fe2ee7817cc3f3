#include "millrace/common/topology/network.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <queue>
#include <set>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::topology {
namespace {

constexpr double earth_radius_km = 6371.0088;

struct Hop {
  std::size_t to;
  double length;
};

// The haversine formula.
double kilometres_between(Position a, Position b) {
  const auto radians = [](double degrees) { return degrees * std::numbers::pi / 180; };
  const auto haversine = [&](double degrees) {
    return std::pow(std::sin(radians(degrees) / 2), 2);
  };
  const double sum = haversine(a.latitude - b.latitude) + std::cos(radians(a.latitude)) *
                                                              std::cos(radians(b.latitude)) *
                                                              haversine(a.longitude - b.longitude);
  return 2 * earth_radius_km * std::asin(std::sqrt(std::min(1.0, sum)));
}

Result<std::vector<double>> link_weights(const Topology& topology) {
  std::vector<double> weights;
  std::vector<Link> without;
  for (const Link& link : topology.links) {
    link.weight ? weights.push_back(*link.weight) : without.push_back(link);
  }
  if (without.empty()) return weights;
  if (weights.empty()) {
    return Error{ErrorCode::invalid,
                 "the links have no 'weight' or 'delay'; name theirs with --weight, or use "
                 "--metric hops or --metric km"};
  }
  return make_error(ErrorCode::invalid,
                    "there is no weight on {}, such as that between {}; add the weights, or use "
                    "--metric hops",
                    count_of(without.size(), "link"),
                    topology.names_of(std::array{without[0].from, without[0].to}));
}

Result<std::vector<double>> link_kilometres(Topology& topology, bool estimate) {
  const auto positions = topology.estimated_positions();
  std::set<std::size_t> linked;
  for (const Link& link : topology.links) linked.insert({link.from, link.to});
  std::vector<std::size_t> lacking;
  std::ranges::copy_if(linked, std::back_inserter(lacking),
                       [&](std::size_t node) { return !topology.nodes[node].position; });
  const bool can_estimate =
      std::ranges::all_of(lacking, [&](std::size_t node) { return positions[node].has_value(); });
  if (!lacking.empty() && !(estimate && can_estimate)) {
    return make_error(
        ErrorCode::invalid,
        "kilometres need coordinates, and there are none for {}; give each a Latitude "
        "and a Longitude, {}or use --metric hops",
        topology.names_of(lacking),
        can_estimate ? "add --estimate-positions to put them amid their neighbours, " : "");
  }
  if (!lacking.empty()) {
    topology.notices.push_back(
        fmt::format("Put amid their neighbours: {}.", topology.names_of(lacking)));
  }
  std::vector<double> lengths;
  lengths.reserve(topology.links.size());
  for (const Link& link : topology.links) {
    lengths.push_back(kilometres_between(*positions[link.from], *positions[link.to]));
  }
  return lengths;
}

// Dijkstra's algorithm.
void find_delays(std::span<const std::vector<Hop>> hops, std::size_t from,
                 std::span<double> delays) {
  using Reached = std::pair<double, std::size_t>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> frontier;
  frontier.emplace(delays[from] = 0, from);
  while (!frontier.empty()) {
    const auto [delay, node] = frontier.top();
    frontier.pop();
    if (delay > delays[node]) continue;
    for (const auto& [to, length] : hops[node]) {
      if (delay + length < delays[to]) frontier.emplace(delays[to] = delay + length, to);
    }
  }
}

}  // namespace

Result<Metric> parse_metric(std::string_view text) {
  const std::string word = lower_case(trim(text));
  if (word == "hops" || word == "hop") return Metric::hops;
  if (word == "weights" || word == "weight") return Metric::weights;
  if (word == "km" || word == "kilometres" || word == "kilometers") return Metric::kilometres;
  constexpr std::string_view choices[] = {"hops", "weights", "km"};
  return make_error(ErrorCode::invalid, "there is no metric {}; {}", quote(text),
                    suggest(text, choices));
}

std::string_view name_of(Metric metric) {
  return metric == Metric::hops ? "hops" : metric == Metric::weights ? "weights" : "km";
}

std::string format_delay(double delay, Metric metric) {
  if (delay == unreachable) return "out of reach";
  std::string figure = delay < 1e4 ? fmt::format("{:.5g}", delay) : fmt::format("{:.0f}", delay);
  if (metric == Metric::weights) return figure;
  return fmt::format("{} {}", figure,
                     metric == Metric::hops && delay == 1 ? "hop" : name_of(metric));
}

Result<Network> Network::measure(Topology topology, const Measuring& measuring) {
  const bool weighted =
      std::ranges::any_of(topology.links, [](const Link& link) { return link.weight.has_value(); });
  Network network;
  network.metric_ = measuring.metric.value_or(weighted ? Metric::weights : Metric::hops);
  if (!measuring.metric && !topology.unused_numbers.empty()) {
    topology.notices.push_back(fmt::format(
        "Warning: delay is counted in hops, although the links have {}. To use a number, name it "
        "with --weight; to keep hops, give --metric hops.",
        fmt::join(topology.unused_numbers, ", ")));
  }
  Result<std::vector<double>> lengths = std::vector<double>(topology.links.size(), 1);
  if (network.metric_ == Metric::weights) lengths = link_weights(topology);
  if (network.metric_ == Metric::kilometres) {
    lengths = link_kilometres(topology, measuring.estimate_positions);
  }
  if (!lengths) return lengths.error();

  const std::size_t size = topology.nodes.size();
  std::vector<std::vector<Hop>> hops(size);
  for (std::size_t i = 0; const Link& link : topology.links) {
    hops[link.from].push_back({link.to, (*lengths)[i]});
    hops[link.to].push_back({link.from, (*lengths)[i++]});
  }
  std::vector<double>& delays = network.delays_;
  delays.assign(size * size, unreachable);
  for (std::size_t from = 0; from < size; ++from) {
    find_delays(hops, from, std::span(delays).subspan(from * size, size));
    // Rounded, so that links of 0.1 and 0.2 keep a bound of 0.3.
    for (std::size_t to = 0; to < from; ++to) {
      double& delay = delays[from * size + to];
      delays[to * size + from] = delay = std::round(delay * 1e9) / 1e9;
    }
  }
  network.topology_ = std::move(topology);
  return network;
}

}  // namespace millrace::topology
