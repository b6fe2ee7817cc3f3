// The JSON that the coordinator serves over HTTP.
#pragma once

#include "millrace/coordinator/dashboard/cluster_view.h"
#include "millrace/coordinator/dashboard/history.h"

namespace millrace::dashboard {

// All that the page shows, but the list of videos.
std::string cluster_document(const ClusterView& source, const History& history,
                             const std::string& gateway_url);

// One page of that list.
std::string videos_document(const ClusterView& source, const std::string& prefix,
                            const std::string& after);

// The chunk servers, as Prometheus's HTTP service discovery wants them. One that is down stays.
std::string targets_document(const proto::StatusReply& status);

}  // namespace millrace::dashboard
