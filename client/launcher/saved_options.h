// The options of `cluster up`, which its folder remembers from one start to the next.
#pragma once

#include <map>

#include "millrace/client/launcher/local_cluster.h"

namespace millrace {
class Flags;
}

namespace millrace::launcher {

// By flag, as they were typed.
using SavedOptions = std::map<std::string, std::string>;

void declare(Flags& flags, SavedOptions& given);

// Starts the cluster with the options that it had, except for those given, and remembers them.
Result<Started> bring_up_as_saved(const std::filesystem::path& folder, const SavedOptions& given,
                                  std::stop_token stop);

}  // namespace millrace::launcher
