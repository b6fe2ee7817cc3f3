// The coordinator's metrics: the cluster as a whole. Each chunk server reports its own work.
#pragma once

#include "millrace/common/http/metrics.h"
#include "millrace/coordinator/dashboard/cluster_view.h"

namespace millrace::coordinator {

void collect(const dashboard::ClusterView& source, http::Metrics& metrics);

}  // namespace millrace::coordinator
