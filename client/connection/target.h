// How a command finds its cluster: by a local cluster's folder, or by a coordinator's address.
#pragma once

#include <filesystem>

#include "millrace/common/cluster/cluster.h"

namespace millrace::connection {

struct Target {
  // Exactly one of the two is not empty. A local cluster's admin token and authority stand in for
  // those that `sources` lacks.
  static Result<Target> find(const std::filesystem::path& folder, const std::string& coordinator,
                             access::Sources sources);

  std::vector<net::Address> coordinators;
  std::filesystem::path folder;
  access::Sources sources;
  access::Credentials credentials;
};

}  // namespace millrace::connection
