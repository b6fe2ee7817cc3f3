// Sets the copies that each edge should hold, by a static rule or by an operator's plan.
#pragma once

#include "millrace/coordinator/edges/edge_state.h"

namespace millrace::coordinator {

// Uses the popularity seen so far. Before any request, all videos count as equally popular.
void plan_by_rule(const Catalog& catalog, EdgeState& tier_state);

// An edge that the plan does not name keeps its copies. A copy that is being watched is kept too.
Status follow_plan(const proto::PlanEdgesRequest& plan, const Catalog& catalog,
                   EdgeState& tier_state);

}  // namespace millrace::coordinator
