#include "millrace/common/topology/topology.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"

namespace millrace::topology {
namespace {

constexpr std::size_t most_named = 20;
constexpr int settling_rounds = 200;

using Neighbours = std::vector<std::vector<std::size_t>>;

Neighbours neighbours_in(const Topology& topology) {
  Neighbours neighbours(topology.nodes.size());
  for (const Link& link : topology.links) {
    neighbours[link.from].push_back(link.to);
    neighbours[link.to].push_back(link.from);
  }
  return neighbours;
}

std::optional<Position> middle_of(std::span<const std::size_t> nodes,
                                  std::span<const std::optional<Position>> positions) {
  std::optional<Position> middle;
  for (double count = 0; const std::size_t node : nodes) {
    if (!positions[node]) continue;
    if (!middle) middle = positions[node];
    ++count;
    middle->latitude += (positions[node]->latitude - middle->latitude) / count;
    middle->longitude +=
        std::remainder(positions[node]->longitude - middle->longitude, 360) / count;
  }
  return middle;
}

}  // namespace

Result<std::size_t> Topology::find(std::string_view word) const {
  word = trim(word);
  for (const auto field : {&Node::id, &Node::name}) {
    const auto node = std::ranges::find(nodes, word, field);
    if (node != nodes.end()) return static_cast<std::size_t>(node - nodes.begin());
  }
  const std::string lower = caseless(word);
  std::vector<std::size_t> alike;
  std::vector<std::string> lowered;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const std::string& label = nodes[i].label.empty() ? nodes[i].id : nodes[i].label;
    lowered.push_back(caseless(nodes[i].name));
    if (caseless(label) == lower || lowered.back() == lower) alike.push_back(i);
  }
  // Of nodes that differ in case, the one in this case is meant.
  const auto same_case = [&](std::size_t i) {
    return normalized(nodes[i].name) == normalized(word);
  };
  if (std::ranges::count_if(alike, same_case) == 1) return *std::ranges::find_if(alike, same_case);
  if (alike.size() == 1) return alike.front();
  if (!alike.empty()) {
    return make_error(ErrorCode::invalid, "{} is the label of {}; write one of those", quote(word),
                      names_of(alike));
  }
  std::string cure = suggest(lower, std::vector<std::string_view>(lowered.begin(), lowered.end()));
  if (!cure.ends_with('?')) {
    std::vector<std::size_t> all(nodes.size());
    std::iota(all.begin(), all.end(), 0);
    cure = "its nodes are " + names_of(all);
  }
  return make_error(ErrorCode::invalid, "the topology has no node {}; {}", quote(word),
                    printable(cure));
}

std::string Topology::names_of(std::span<const std::size_t> some) const {
  const std::size_t named = std::min(some.size(), most_named);
  std::string text;
  for (std::size_t i = 0; i < named; ++i) {
    text += i == 0 ? "" : i + 1 == some.size() ? " and " : ", ";
    text += quote(nodes[some[i]].name);
  }
  return named == some.size() ? text : fmt::format("{} and {} more", text, some.size() - named);
}

std::vector<std::vector<std::size_t>> Topology::parts() const {
  const Neighbours neighbours = neighbours_in(*this);
  std::vector<std::vector<std::size_t>> found;
  std::vector<bool> seen(nodes.size());
  for (std::size_t first = 0; first < nodes.size(); ++first) {
    if (seen[first]) continue;
    seen[first] = true;
    std::vector<std::size_t>& part = found.emplace_back(1, first);
    for (std::size_t i = 0; i < part.size(); ++i) {
      for (const std::size_t next : neighbours[part[i]]) {
        if (!seen[next]) part.push_back(next);
        seen[next] = true;
      }
    }
    std::ranges::sort(part);
  }
  std::ranges::stable_sort(found, std::greater(), [](const auto& part) { return part.size(); });
  return found;
}

Topology Topology::largest_part() const {
  Topology kept{.notices = notices, .unused_numbers = unused_numbers};
  std::vector<std::optional<std::size_t>> renumbered(nodes.size());
  const auto all = parts();
  for (const std::size_t node : all.front()) {
    renumbered[node] = kept.nodes.size();
    kept.nodes.push_back(nodes[node]);
  }
  for (const auto& [from, to, weight] : links) {
    if (renumbered[from]) kept.links.push_back({*renumbered[from], *renumbered[to], weight});
  }
  return kept;
}

std::vector<std::optional<Position>> Topology::estimated_positions() const {
  const Neighbours neighbours = neighbours_in(*this);
  std::vector<std::optional<Position>> positions(nodes.size());
  std::ranges::transform(nodes, positions.begin(), &Node::position);
  for (int unchanged = 0; unchanged < settling_rounds; ++unchanged) {
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (nodes[i].position) continue;
      const bool had_one = positions[i].has_value();
      positions[i] = middle_of(neighbours[i], positions);
      if (positions[i] && !had_one) unchanged = 0;
    }
  }
  return positions;
}

}  // namespace millrace::topology
