// What the readers of the four formats share: a topology as it is written, before it is checked.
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
  };

  std::string file{};
  std::vector<Entry> nodes{};
  std::vector<Entry> links{};
  bool directed = false;
  bool last_link_counts = false;  // Of parallel links. Otherwise the shortest does.
  std::vector<std::string> notices{};

  [[nodiscard]] Error fault(std::size_t line, std::string_view what) const;
  [[nodiscard]] Status check_size() const;
};

// The names that a link's weight goes by. If a file has several, the earliest here counts.
inline constexpr std::string_view weight_names[] = {"delay",  "latency",  "weight", "rtt",
                                                    "length", "distance", "cost",   "value"};

Status read_graphml(std::string_view text, RawTopology& draft);
Status read_gml(std::string_view text, RawTopology& draft);
Status read_or_library(std::string_view text, RawTopology& draft);
Status read_link_table(std::string_view text, RawTopology& draft);

// Checks the draft, names its nodes, and merges its parallel links.
Result<Topology> topology_of(const RawTopology& draft);

}  // namespace millrace::topology
