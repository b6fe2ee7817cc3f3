// Killing one process of a local cluster, for an experiment, and starting it again as it was.
#pragma once

#include "millrace/client/connection/cluster_file.h"

namespace millrace::launcher {

struct Outage {
  std::filesystem::path folder;
  std::string name;
  std::vector<std::string> words;
};

Result<Outage> begin_outage(const std::filesystem::path& folder, const std::string& name);
Status end_outage(const Outage& outage);

}  // namespace millrace::launcher
