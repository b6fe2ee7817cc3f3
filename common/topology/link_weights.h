// Which of the links' attributes is their weight, and what a weight with a unit comes to.
#pragma once

#include "millrace/common/topology/csv_table.h"
#include "millrace/common/topology/raw_topology.h"

namespace millrace::topology {

// The names that a link's weight goes by. If a file has several, the earliest here counts.
inline constexpr std::string_view usual_weight_names[] = {"delay",  "latency",  "weight", "rtt",
                                                          "length", "distance", "cost",   "value"};

// A table's column of weights: those names, and then rarer ones.
Column weight_column();

struct LinkWeights {
  std::string name{};                           // Of the attribute. Empty if the links have none.
  std::vector<std::optional<double>> values{};  // One for each link of the draft, in one unit.
  std::vector<std::string> notices{};
};

Result<LinkWeights> link_weights_of(const RawTopology& draft);

// The attributes in which some link has a number, with or without a unit.
std::vector<std::string> numeric_link_attributes(const RawTopology& draft);

}  // namespace millrace::topology
