// NetworkX's JSON: node_link_data, with "links" or "edges", and adjacency_data.
#include <boost/json.hpp>

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/topology/raw_topology.h"

namespace millrace::topology {
namespace {

namespace json = boost::json;

// A node's id may be a tuple, which JSON has as a list.
std::string json_text(const json::value& value) {
  if (value.is_string()) return std::string(value.get_string());
  if (value.is_double()) return fmt::format("{}", value.get_double());
  return value.is_null() ? "" : json::serialize(value);
}

const json::array* json_list(const json::value& graph, std::string_view key) {
  const json::value* value = graph.is_object() ? graph.get_object().if_contains(key) : nullptr;
  return value != nullptr ? value->if_array() : nullptr;
}

// JSON has no lines to go by, so an entry's `line` is its place in its list.
Status add_json_entries(const json::array& list, std::vector<RawTopology::Entry>& entries,
                        const RawTopology& draft) {
  for (const json::value& value : list) {
    RawTopology::Entry& entry =
        entries.emplace_back(RawTopology::Entry{.line = entries.size() + 1});
    if (!value.is_object()) return draft.fault(entry.line, "a node or a link must be an object");
    for (const auto& member : value.get_object()) {
      entry.attributes[lower_case(member.key())] = json_text(member.value());
    }
    if (Status fits = draft.check_size(); !fits) return fits;
  }
  return {};
}

Status add_adjacency(const json::array& lists, RawTopology& draft) {
  if (lists.size() != draft.nodes.size() || !std::ranges::all_of(lists, &json::value::is_array)) {
    return make_error(ErrorCode::invalid, "{}: 'adjacency' needs one list for each node",
                      draft.file);
  }
  for (std::size_t node = 0; node < lists.size(); ++node) {
    const std::size_t first = draft.links.size();
    if (Status added = add_json_entries(lists[node].get_array(), draft.links, draft); !added)
      return added;
    for (RawTopology::Entry& link : std::span(draft.links).subspan(first)) {
      link.attributes["source"] = draft.nodes[node].value({"id"});
      link.attributes["target"] = link.value({"id"});
    }
  }
  draft.lists_both_ways = true;
  return {};
}

// D3, and NetworkX before version 2, give a link's ends as places in the list of nodes.
void resolve_indices(const json::array& nodes, const json::array& links, RawTopology& draft) {
  const auto has_number = [](const char* key) {
    return [key](const json::value& entry) {
      const json::value* value = entry.get_object().if_contains(key);
      return value != nullptr && value->is_int64();
    };
  };
  if (std::ranges::any_of(nodes, has_number("id")) ||
      !std::ranges::all_of(links, has_number("source")))
    return;
  std::map<std::string, std::string> ids;
  for (RawTopology::Entry& node : draft.nodes) {
    const std::string place = std::to_string(ids.size());
    ids[place] = node.attributes.try_emplace("id", place).first->second;
  }
  // Ids such as "1" are meant as they are.
  if (std::ranges::any_of(
          ids, [&](const auto& id) { return id.first != id.second && ids.contains(id.second); }))
    return;
  for (RawTopology::Entry& link : draft.links) {
    for (const char* end : {"source", "target"}) {
      if (const auto id = ids.find(link.value({end})); id != ids.end())
        link.attributes[end] = id->second;
    }
  }
}

}  // namespace

Status read_node_link_json(std::string_view text, RawTopology& draft) {
  json::error_code problem;
  const json::value graph = json::parse(text, problem);
  if (problem) {
    return make_error(ErrorCode::invalid,
                      "{}: the JSON is broken ({}); export the file again, without NaN or Infinity",
                      draft.file, problem.message());
  }
  const json::array* nodes = json_list(graph, "nodes");
  const json::array* links = json_list(graph, "links");
  if (links == nullptr) links = json_list(graph, "edges");
  const json::array* adjacency = json_list(graph, "adjacency");
  if (nodes == nullptr || (links == nullptr && adjacency == nullptr)) {
    return make_error(ErrorCode::invalid,
                      "{} is JSON without lists of 'nodes' and 'links'; write it with NetworkX's "
                      "node_link_data, or give GraphML, GML or CSV",
                      draft.file);
  }
  draft.has_lines = false;
  const json::value* directed = graph.get_object().if_contains("directed");
  draft.directed = directed != nullptr && *directed == true;
  if (Status added = add_json_entries(*nodes, draft.nodes, draft); !added) return added;
  if (links == nullptr) return add_adjacency(*adjacency, draft);
  if (Status added = add_json_entries(*links, draft.links, draft); !added) return added;
  resolve_indices(*nodes, *links, draft);
  return {};
}

}  // namespace millrace::topology
