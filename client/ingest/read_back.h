// Compares a stream that was read back from the segments with its source. Pure.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "millrace/client/ingest/plan.h"

namespace millrace::ingest {

// The stream of that type in the probe of one media playlist, or null.
const Stream* made_stream(const Probe& result, std::string_view type);

// `result` is the probe of the media playlist that should hold `kept`.
std::optional<Mismatch> find_mismatch(const Plan& plan, const KeptStream& kept,
                                      const Probe& result);

// "PQ" or "HLG" for HDR, and otherwise empty.
std::string video_range(const Stream& video);

// A notice for each way in which the stored picture looks different from its source.
std::vector<std::string> changes_of_look(const KeptStream& video, const Stream& made);

}  // namespace millrace::ingest
