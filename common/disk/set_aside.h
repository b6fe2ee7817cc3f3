// The folder `set-aside` of a service: damaged files, which only the operator deletes.
//
// Each incident has a folder there, with a file REPORT. The service warns of it until it is gone.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "millrace/common/base/result.h"

namespace millrace::disk {

// Logs the report, and moves those of the files that exist. `report` says what was found and done.
Status set_aside(const std::filesystem::path& folder, std::string_view report,
                 const std::vector<std::filesystem::path>& files);

// A line for each of the latest few incidents, with the cure.
Result<std::vector<std::string>> damage_reports(const std::filesystem::path& folder);

}  // namespace millrace::disk
