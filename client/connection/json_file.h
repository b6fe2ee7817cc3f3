// The small, versioned JSON files in a local cluster's folder.
#pragma once

#include <boost/json/object.hpp>

#include <filesystem>

#include "millrace/common/base/result.h"

namespace millrace::connection {

// Refuses a file whose "format" is newer than ours.
Result<boost::json::object> read_json_file(const std::filesystem::path& path);
Status write_json_file(const std::filesystem::path& path, boost::json::object object);

Error damaged_json_file(const std::filesystem::path& path);

}  // namespace millrace::connection
