// Files that record how fast a viewer's link was. docs/adaptive.md describes the three formats.
#pragma once

#include <filesystem>
#include <memory>
#include <string_view>
#include <vector>

#include "millrace/common/policy/viewer_link.h"

namespace millrace::sim {

using LinkTraces = std::vector<std::shared_ptr<const policy::LinkTrace>>;

// Pensieve's two columns, Sabre's JSON or mahimahi's packet times, whichever the text is.
Result<policy::LinkTrace> parse_link_trace(std::string_view text);

Result<std::shared_ptr<const policy::LinkTrace>> read_link_trace(const std::filesystem::path& file);

// One file, or those of a folder in the order of their names. There is at least one.
Result<LinkTraces> read_link_traces(const std::filesystem::path& path);

}  // namespace millrace::sim
