#include "millrace/common/topology/raw_topology.h"

#include <algorithm>
#include <cmath>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"
#include "millrace/common/topology/link_weights.h"

namespace millrace::topology {
namespace {

using NodesById = std::map<std::string, std::size_t>;

std::optional<Position> position_of(const RawTopology::Entry& node) {
  const auto latitude = parse_number(node.value({"latitude", "lat"}));
  const auto longitude = parse_number(node.value({"longitude", "lon", "lng", "long"}));
  if (!latitude || !longitude || std::abs(*latitude) > 90 || std::abs(*longitude) > 360) {
    return std::nullopt;
  }
  return Position{*latitude, *longitude};
}

Result<NodesById> add_nodes(const RawTopology& draft, Topology& topology) {
  NodesById by_id;
  std::map<std::string, int> labelled;
  for (const RawTopology::Entry& entry : draft.nodes) {
    const Node& node = topology.nodes.emplace_back(Node{.id = entry.value({"id"}),
                                                        .label = entry.value({"label", "name"}),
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

// Lets a link spell its ends in another case or normalization, where only one node can be meant.
NodesById by_caseless_id(const NodesById& by_id) {
  std::map<std::string, int> sharing;
  for (const auto& [id, node] : by_id) ++sharing[caseless(id)];
  NodesById unique;
  for (const auto& [id, node] : by_id) {
    if (sharing[caseless(id)] == 1) unique[caseless(id)] = node;
  }
  return unique;
}

Result<Link> link_of(const RawTopology& draft, const RawTopology::Entry& entry,
                     const NodesById& by_id, const NodesById& by_caseless) {
  Link link;
  for (const auto& [name, end] : {std::pair{"source", &link.from}, std::pair{"target", &link.to}}) {
    const std::string id = entry.value({name});
    if (id.empty()) return draft.fault(entry.line, fmt::format("the link has no {}; add it", name));
    if (!by_id.contains(id) && !by_caseless.contains(caseless(id))) {
      return draft.fault(entry.line, fmt::format("the link ends at {}, which is no node's id; add "
                                                 "the node or remove the link",
                                                 quote(id)));
    }
    *end = by_id.contains(id) ? by_id.at(id) : by_caseless.at(caseless(id));
  }
  if (link.from > link.to) std::swap(link.from, link.to);
  return link;
}

Status add_links(const RawTopology& draft, const NodesById& by_id, Topology& topology) {
  const auto weights = link_weights_of(draft);
  if (!weights) return weights.error();
  const std::string& weight_name = weights->name;
  topology.notices.insert(topology.notices.end(), weights->notices.begin(), weights->notices.end());
  if (weight_name.empty()) topology.unused_numbers = numeric_link_attributes(draft);
  const NodesById by_caseless = by_caseless_id(by_id);
  std::map<std::pair<std::size_t, std::size_t>, Link> by_ends;
  std::vector<std::size_t> looped;
  std::size_t parallel = 0;
  for (std::size_t i = 0; const RawTopology::Entry& entry : draft.links) {
    auto link = link_of(draft, entry, by_id, by_caseless);
    if (!link) return link.error();
    link->weight = weights->values[i++];
    if (link->from == link->to) {
      if (std::ranges::count(looped, link->from) == 0) looped.push_back(link->from);
      continue;
    }
    const auto [kept, fresh] = by_ends.try_emplace({link->from, link->to}, *link);
    if (!fresh && (!draft.lists_both_ways || link->weight != kept->second.weight)) ++parallel;
    const bool shorter = link->weight.value_or(HUGE_VAL) < kept->second.weight.value_or(HUGE_VAL);
    if (shorter || draft.last_link_counts) kept->second = *link;
  }
  for (const auto& [ends, link] : by_ends) topology.links.push_back(link);
  if (!looped.empty()) {
    topology.notices.push_back(fmt::format("Ignored self-loops at {}.", topology.names_of(looped)));
  }
  if (parallel > 0 && draft.lists_both_ways) {
    topology.notices.push_back(fmt::format(
        "The two directions differ on {}; the lesser delay counts.", count_of(parallel, "link")));
  } else if (parallel > 0) {
    topology.notices.push_back(fmt::format("Merged {}{}.", count_of(parallel, "parallel link"),
                                           weight_name.empty()      ? ""
                                           : draft.last_link_counts ? "; the last weight counts"
                                                                    : "; the least weight counts"));
  }
  return {};
}

}  // namespace

std::string RawTopology::Entry::value(std::initializer_list<const char*> names) const {
  for (const char* name : names) {
    const auto found = attributes.find(name);
    if (found != attributes.end()) return std::string(trim(found->second));
  }
  return "";
}

Error RawTopology::fault(std::size_t line, std::string_view what) const {
  if (!has_lines) return make_error(ErrorCode::invalid, "{}, entry {}: {}", file, line, what);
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
                      "{} has no nodes; give GraphML, GML, NetworkX's JSON, an OR-Library p-median "
                      "problem, or a CSV file of links or of a matrix",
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
