// Plans for the edges, entered in the books: a static rule's own, or one that is given.
#pragma once

#include "millrace/coordinator/edges/edge_state.h"

namespace millrace::coordinator {

// By the books' static rule, from the requests so far. Without any, all videos are alike.
void plan_by_rule(const Catalog& catalog, EdgeState& tier_state);

// An edge that the plan leaves out keeps what it has, and so does a viewer.
Status follow_plan(const proto::PlanEdgesRequest& plan, const Catalog& catalog,
                   EdgeState& tier_state);

}  // namespace millrace::coordinator
