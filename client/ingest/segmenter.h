// Has ffmpeg carry out a plan for the picture and sound.
#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "millrace/client/ingest/fragments.h"
#include "millrace/client/ingest/package.h"
#include "millrace/client/ingest/plan.h"

namespace millrace::ingest {

// Writes headers and segments into `folder`: one run, or with separate tracks a run for each.
// ErrorCode::corrupt says that ffmpeg failed, so that another plan may do better.
Result<std::vector<FragmentRun>> write_segments(const Words& input, const Plan& plan,
                                                const std::filesystem::path& folder,
                                                const Options& options,
                                                const std::function<void(double)>& on_fraction);

}  // namespace millrace::ingest
