#include "millrace/common/topology/raw_topology.h"

#include <algorithm>
#include <cmath>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace::topology {
namespace {

constexpr double heaviest_link = 1e9;

using NodesById = std::map<std::string, std::size_t>;

// The first of these that it has, or nothing.
std::string value_of(const RawTopology::Entry& entry, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    const auto found = entry.attributes.find(name);
    if (found != entry.attributes.end()) return std::string(trim(found->second));
  }
  return "";
}

std::optional<Position> position_of(const RawTopology::Entry& node) {
  const auto latitude = parse_number(value_of(node, {"latitude", "lat"}));
  const auto longitude = parse_number(value_of(node, {"longitude", "lon", "lng", "long"}));
  if (!latitude || !longitude || std::abs(*latitude) > 90 || std::abs(*longitude) > 360) {
    return std::nullopt;
  }
  return Position{*latitude, *longitude};
}

Result<NodesById> add_nodes(const RawTopology& draft, Topology& topology) {
  NodesById by_id;
  std::map<std::string, int> labelled;
  for (const RawTopology::Entry& entry : draft.nodes) {
    const Node& node = topology.nodes.emplace_back(Node{.id = value_of(entry, {"id"}),
                                                        .label = value_of(entry, {"label", "name"}),
                                                        .position = position_of(entry)});
    if (node.id.empty()) return draft.fault(entry.line, "the node has no id; give it one");
    if (!by_id.emplace(node.id, by_id.size()).second) {
      return draft.fault(entry.line,
                         fmt::format("two nodes have the id {}; change one", quote(node.id)));
    }
    ++labelled[node.label];
  }
  for (Node& node : topology.nodes) {
    const bool unique = labelled[node.label] == 1 && !by_id.contains(node.label);
    node.name = node.label.empty() || node.label == node.id ? node.id
                : unique                                    ? node.label
                                                            : node.label + "#" + node.id;
  }
  return by_id;
}

std::string weight_name_in(const RawTopology& draft) {
  for (const std::string_view candidate : weight_names) {
    std::string name(candidate);
    const auto has_it = [&](const auto& link) { return !value_of(link, {name.c_str()}).empty(); };
    if (std::ranges::any_of(draft.links, has_it)) return name;
  }
  return "";
}

Result<Link> link_of(const RawTopology& draft, const RawTopology::Entry& entry,
                     const NodesById& by_id, const std::string& weight_name) {
  Link link;
  for (const auto& [name, end] : {std::pair{"source", &link.from}, std::pair{"target", &link.to}}) {
    const std::string id = value_of(entry, {name});
    if (id.empty()) return draft.fault(entry.line, fmt::format("the link has no {}; add it", name));
    if (!by_id.contains(id)) {
      return draft.fault(entry.line, fmt::format("the link ends at {}, which is no node's id; add "
                                                 "the node or remove the link",
                                                 quote(id)));
    }
    *end = by_id.at(id);
  }
  if (link.from > link.to) std::swap(link.from, link.to);
  const std::string text = value_of(entry, {weight_name.c_str()});
  if (text.empty()) return link;
  const auto weight = parse_number(text);
  if (!weight || *weight < 0 || *weight > heaviest_link) {
    return draft.fault(entry.line, fmt::format("the link's {}, {}, must be a number from 0 to 1e9",
                                               weight_name, quote(text)));
  }
  link.weight = *weight;
  return link;
}

Status add_links(const RawTopology& draft, const NodesById& by_id, Topology& topology) {
  const std::string weight_name = weight_name_in(draft);
  std::map<std::pair<std::size_t, std::size_t>, Link> by_ends;
  std::vector<std::size_t> looped;
  std::size_t parallel = 0;
  for (const RawTopology::Entry& entry : draft.links) {
    const auto link = link_of(draft, entry, by_id, weight_name);
    if (!link) return link.error();
    if (link->from == link->to) {
      if (std::ranges::count(looped, link->from) == 0) looped.push_back(link->from);
      continue;
    }
    const auto [kept, fresh] = by_ends.try_emplace({link->from, link->to}, *link);
    parallel += fresh ? 0 : 1;
    const bool shorter = link->weight.value_or(HUGE_VAL) < kept->second.weight.value_or(HUGE_VAL);
    if (shorter || draft.last_link_counts) kept->second = *link;
  }
  for (const auto& [ends, link] : by_ends) topology.links.push_back(link);
  if (!looped.empty()) {
    topology.notices.push_back(fmt::format("Ignored self-loops at {}.", topology.names_of(looped)));
  }
  if (parallel > 0) {
    topology.notices.push_back(fmt::format("Merged {}{}.", count_of(parallel, "parallel link"),
                                           weight_name.empty()      ? ""
                                           : draft.last_link_counts ? "; the last weight counts"
                                                                    : "; the least weight counts"));
  }
  return {};
}

}  // namespace

Error RawTopology::fault(std::size_t line, std::string_view what) const {
  return make_error(ErrorCode::invalid, "{}:{}: {}", file, line, what);
}

Status RawTopology::check_size() const {
  if (nodes.size() <= most_nodes && links.size() <= most_links) return {};
  return make_error(ErrorCode::invalid,
                    "{} is too large: a topology has at most {} nodes and {} links; merge places "
                    "that are close together",
                    file, most_nodes, most_links);
}

Result<Topology> topology_of(const RawTopology& draft) {
  if (draft.nodes.empty()) {
    return make_error(ErrorCode::invalid,
                      "{} has no nodes; give GraphML, GML, an OR-Library p-median problem or a CSV "
                      "file of links",
                      draft.file);
  }
  if (const Status fits = draft.check_size(); !fits) return fits.error();
  Topology topology{.notices = draft.notices};
  const auto by_id = add_nodes(draft, topology);
  if (!by_id) return by_id.error();
  if (const Status added = add_links(draft, *by_id, topology); !added) return added.error();
  if (draft.directed) topology.notices.emplace_back("Directed links are taken to carry both ways.");
  return topology;
}

}  // namespace millrace::topology
