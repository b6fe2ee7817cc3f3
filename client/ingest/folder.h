// Input that is a folder of packaged HLS, DASH or both.
#pragma once

#include <filesystem>
#include <stop_token>

#include "millrace/client/ingest/package.h"

namespace millrace::ingest {

// The entry playlist and the manifests at the top of the folder, and every file that they lead to.
// Any other file gets a notice.
Result<Package> package_folder(const std::filesystem::path& folder, std::stop_token stop);

}  // namespace millrace::ingest
