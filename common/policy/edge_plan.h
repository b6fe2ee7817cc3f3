// From a static rule's numbers of copies to the edges that hold them.
#pragma once

#include "millrace/common/policy/edge_rules.h"

namespace millrace::policy {

// The capacity of the open edges: in slots if every edge has slots, and otherwise in bytes. `loads`
// has one entry for each video.
EdgeBudget budget_of(const Holdings& holdings, std::vector<double> loads);

// Changes the holdings so that each video has that many copies, and returns the changes. Copies
// that are there stay as far as they are wanted or watched. New ones go to edges at random, as the
// chain assumes; one that fits nowhere is left out.
std::vector<Swap> lay_out_copies(std::span<const std::size_t> copies, std::uint64_t seed,
                                 Holdings& holdings);

}  // namespace millrace::policy
