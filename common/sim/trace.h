// A recorded audience: a table or a web server's access log, with a time for each viewer and
// perhaps a video. docs/scenarios.md lists the forms.
#pragma once

#include <filesystem>

#include "millrace/common/sim/scenario.h"

namespace millrace::sim {

// Detects the format, the columns and the way in which times are written, unless `hints` say, and
// records its decisions in Trace::notes. It refuses a file that could be read in two ways.
Result<Trace> read_trace(const std::filesystem::path& file, const TraceHints& hints = {});

// The same for text that is already decoded. `file` only names it in messages.
Result<Trace> parse_trace(const std::filesystem::path& file, std::string_view text,
                          const TraceHints& hints = {});

// The value of load.trace_time_format, checked and in lower case.
Result<std::string> parse_time_format(std::string_view text);

}  // namespace millrace::sim
