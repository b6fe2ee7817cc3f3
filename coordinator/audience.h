// Who is watching now, judged by what the players last said and how long ago.
#pragma once

#include "millrace/coordinator/dashboard/cluster_view.h"
#include "millrace/coordinator/viewings.h"

namespace millrace::coordinator {

// A viewing is stalling if its stall grew between its last two reports. It is silent, and no longer
// counts as watching, after 15 s without a report.
dashboard::Audience audience_of(const Viewings& viewings, Seconds now);

}  // namespace millrace::coordinator
