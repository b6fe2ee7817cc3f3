// Builds a Problem from the rows of the user's files.
#pragma once

#include "millrace/common/siting/problem.h"
#include "millrace/common/topology/tables.h"

namespace millrace::siting {

inline constexpr std::size_t most_objects = 1000;

// The sites of the rows, in the order of their nodes, or every node if there are no rows. What a
// row leaves out is as in `usual`.
Result<std::vector<Site>> sites_of(const topology::Topology& topology,
                                   std::span<const topology::SiteRow> rows, const Site& usual);

// The result has no sites yet. If `demand` is empty, every node has the same demand. If `objects`
// is empty, the objects are those that the demand names, or else a single one. Objects are equally
// popular unless their rows give a demand.
Result<Problem> problem_of(std::shared_ptr<const topology::Network> network,
                           std::vector<topology::ObjectRow> objects,
                           std::span<const topology::DemandRow> demand,
                           double usual_size = gigabyte);

// Gives the k-th object a demand of 1 / k^exponent: (19) for an exponent of 1.
void rank_by_zipf(std::span<topology::ObjectRow> objects, double exponent);

}  // namespace millrace::siting
