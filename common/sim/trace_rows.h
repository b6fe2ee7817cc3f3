// The steps of reading a trace. A format's reader finds the rows, and then their times are read.
#pragma once

#include "millrace/common/sim/scenario.h"

namespace millrace::sim {

struct TraceRows {
  Trace trace{};                     // Its rows are in the file's order, and have no times yet.
  std::vector<std::string> times{};  // One for each row, as written.
  std::string time_format{};         // From the hints or the heading. Empty if neither says.
  bool comma_is_decimal = false;     // The separator suggests so, if no number proves it.

  // Fails beyond max_viewers.
  Status add(std::string time, std::string video, std::size_t line);
  [[nodiscard]] Error fault(std::size_t line, std::string_view what) const;
};

// The Common and Combined Log Formats of Apache and nginx, and the W3C format of IIS and
// CloudFront.
bool is_access_log(std::string_view text);
Status read_access_log(std::string_view text, TraceRows& rows);

Status read_trace_table(std::string_view text, const TraceHints& hints, TraceRows& rows);

// Whether the cell could be a time in some trace.
bool looks_like_time(std::string_view cell);

// Gives each row its time since the start. There is at least one row.
Status read_trace_times(TraceRows& rows);

}  // namespace millrace::sim
