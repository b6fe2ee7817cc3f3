// Who is watching, and how well, from the reports of players and gateways.
#pragma once

#include "millrace/coordinator/viewings.h"
#include "millrace/proto/viewings.pb.h"

namespace millrace::coordinator {

// A viewing is stalling if its stall grew between its last two reports. It is silent, and no longer
// counts as watching, after 15 s without a report. The reply says nothing of ceilings and capacity.
proto::Audience audience_of(const Viewings& viewings, const proto::ListViewingsRequest& request,
                            Seconds now);

}  // namespace millrace::coordinator
