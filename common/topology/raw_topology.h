// What the readers of all formats share: a topology as it is written, before it is checked.
#pragma once

#include <map>

#include "millrace/common/topology/topology.h"

namespace millrace::topology {

// Values by their names in lower case.
using Attributes = std::map<std::string, std::string>;

struct RawTopology {
  struct Entry {
    Attributes attributes{};  // A node has an "id", and a link a "source" and a "target".
    std::size_t line = 0;

    // The first of these attributes that it has, trimmed, or an empty string.
    [[nodiscard]] std::string value(std::initializer_list<const char*> names) const;
  };

  std::string file{};
  std::string weight{};  // The attribute that the user chose as the links' weight, if any.
  std::vector<Entry> nodes{};
  std::vector<Entry> links{};
  bool directed = false;
  bool last_link_counts = false;  // Of parallel links. Otherwise the shortest does.
  bool lists_both_ways = false;   // So a link that appears twice is not a parallel one.
  bool has_lines = true;          // If not, an entry's `line` is its place in its list.
  std::vector<std::string> ignored_numbers{};  // A table's numeric columns that were not read.
  std::vector<std::string> notices{};

  [[nodiscard]] Error fault(std::size_t line, std::string_view what) const;
  [[nodiscard]] Status check_size() const;
};

Status read_graphml(std::string_view text, RawTopology& draft);
Status read_gml(std::string_view text, RawTopology& draft);
Status read_node_link_json(std::string_view text, RawTopology& draft);
Status read_or_library(std::string_view text, RawTopology& draft);
Status read_link_table(std::string_view text, RawTopology& draft);

// Nothing, and the draft is unchanged, if the text is not a matrix.
std::optional<Status> read_delay_matrix(std::string_view text, RawTopology& draft);

// Checks the draft, names its nodes, and merges its parallel links.
Result<Topology> topology_of(const RawTopology& draft);

}  // namespace millrace::topology
