// Waiting for a local cluster's processes to come up, and finding out why one did not.
#pragma once

#include "millrace/client/launcher/local_cluster.h"

namespace millrace::launcher {

// A chunk server that does not come up is a warning, as long as another does.
Result<Started> wait_until_ready(const std::filesystem::path& folder,
                                 const connection::ClusterFile& cluster_file, std::stop_token stop);

}  // namespace millrace::launcher
