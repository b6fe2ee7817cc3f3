// Turns a trace's column of times into seconds since its start. The column is judged as a whole,
// since one cell cannot show its unit, the order of its day and month, or which day it is on.
#include <algorithm>
#include <cmath>
#include <set>

#include "millrace/common/base/csv.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/sim/timestamps.h"
#include "millrace/common/sim/trace_rows.h"

namespace millrace::sim {
namespace {

constexpr Seconds a_day{86'400};

// A server logs a request when it ends, so a log in order may still step back this far.
constexpr Seconds log_disorder{3600};

// A number is taken for Unix time if, in some unit, it falls between 1989 and 2100.
constexpr Seconds earliest_epoch{6e8};
constexpr Seconds latest_epoch{4.1e9};

struct TimeUnit {
  std::string_view symbol;
  std::string_view name;
  double seconds;
};
constexpr TimeUnit time_units[] = {{"s", "seconds", 1},          {"ms", "milliseconds", 1e-3},
                                   {"us", "microseconds", 1e-6}, {"ns", "nanoseconds", 1e-9},
                                   {"min", "minutes", 60},       {"days", "days", 86'400}};

const TimeUnit* unit_called(std::string_view symbol) {
  const auto* unit = std::ranges::find(time_units, symbol, &TimeUnit::symbol);
  return unit == std::end(time_units) ? nullptr : unit;
}

const TimeUnit* epoch_unit_of(double number) {
  const auto* unit = std::ranges::find_if(time_units, [&](const TimeUnit& each) {
    const Seconds time(number * each.seconds);
    return each.seconds <= 1 && time >= earliest_epoch && time <= latest_epoch;
  });
  return unit == std::end(time_units) ? nullptr : unit;
}

Error time_fault(const TraceRows& rows, std::size_t row, std::string_view what) {
  return rows.fault(rows.trace.rows[row].line, fmt::format("{} {}", quote(rows.times[row]), what));
}

// To the microsecond, which is all that a double holds of a Unix time.
void count_from_first(Trace& trace) {
  const Seconds first = std::ranges::min_element(trace.rows, {}, &Trace::Row::time)->time;
  for (Trace::Row& row : trace.rows) {
    row.time = Seconds(std::round((row.time - first).count() * 1e6) / 1e6);
  }
}

// Each of the following readers sets the rows' times, and says how it read them.

Result<std::string> read_dates(TraceRows& rows, const Timestamp& first) {
  std::vector<Seconds> if_mdy;
  bool dmy = rows.time_format != "mdy";
  bool mdy = rows.time_format != "dmy";
  std::optional<std::size_t>
      doubtful;  // The first row for which the order of day and month matters.
  for (std::size_t i = 0; i < rows.times.size(); ++i) {
    const auto stamp = parse_timestamp(rows.times[i]);
    dmy = dmy && stamp && stamp->day_if_dmy;
    mdy = mdy && stamp && stamp->day_if_mdy;
    if (!dmy && !mdy)
      return time_fault(rows, i, "is not a date and time like the others; correct it");
    if (stamp->zone.has_value() != first.zone.has_value()) {
      return time_fault(rows, i, "differs from the first row; give a time zone to all or to none");
    }
    const Seconds clock = stamp->clock - stamp->zone.value_or(Seconds(0));
    const int days_if_dmy = dmy ? *stamp->day_if_dmy - *first.day_if_dmy : 0;
    const int days_if_mdy = mdy ? *stamp->day_if_mdy - *first.day_if_mdy : 0;
    rows.trace.rows[i].time = days_if_dmy * a_day + clock;
    if_mdy.push_back(days_if_mdy * a_day + clock);
    if (!doubtful && days_if_dmy != days_if_mdy) doubtful = i;
  }
  if (dmy && mdy && doubtful) {
    return time_fault(
        rows, *doubtful,
        "could begin with the day or the month; set load.trace_time_format to dmy or mdy");
  }
  for (std::size_t i = 0; !dmy && i < if_mdy.size(); ++i) rows.trace.rows[i].time = if_mdy[i];
  count_from_first(rows.trace);
  return std::string("dates and times, counted from the earliest");
}

// If these clock times are in order once midnights are allowed for, adds the days and returns true.
bool add_days(std::vector<Seconds>& times) {
  Seconds latest = times.front();
  for (Seconds& time : times) {
    // The first day on which it is not clearly before the latest so far.
    time += a_day * std::ceil((latest - log_disorder - time) / a_day);
    if (time - latest > a_day / 2) return false;
    latest = std::max(latest, time);
  }
  return true;
}

// Whether the clock goes back only where another video begins, as in one day's rows sorted by
// video.
bool is_grouped_by_video(std::span<const Trace::Row> rows) {
  std::set<std::string_view> finished;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i].video != rows[i - 1].video) {
      finished.insert(rows[i - 1].video);
    } else if (rows[i].time < rows[i - 1].time) {
      return false;
    }
    if (finished.contains(rows[i].video)) return false;
  }
  return true;
}

// The times are h:mm:ss, and below 24 hours.
Result<std::string> read_across_midnight(TraceRows& rows) {
  const std::string within_a_day = "h:mm:ss since the start";
  std::vector<Trace::Row>& all = rows.trace.rows;
  std::vector<Seconds> sorted(all.size());
  std::ranges::transform(all, sorted.begin(), &Trace::Row::time);
  const std::vector<Seconds> written = sorted;
  std::ranges::sort(sorted);
  if (sorted.back() - sorted.front() <= a_day / 2 || sorted == written) return within_a_day;
  for (const bool newest_first : {false, true}) {
    std::vector<Seconds> times = written;
    if (newest_first) std::ranges::reverse(times);
    if (!add_days(times)) continue;
    if (newest_first) std::ranges::reverse(times);
    const bool over_a_day = std::chrono::abs(times.back() - times.front()) > a_day;
    if (times == written || (over_a_day && is_grouped_by_video(all))) return within_a_day;
    for (std::size_t i = 0; i < all.size(); ++i) all[i].time = times[i];
    count_from_first(rows.trace);
    return std::string("clock times that run past midnight, counted from the earliest");
  }
  const auto gap =
      std::ranges::adjacent_find(sorted, [](Seconds a, Seconds b) { return b - a > a_day / 2; });
  if (gap == sorted.end()) return within_a_day;
  return time_fault(rows, std::ranges::find(written, *gap) - written.begin(),
                    "could be before or after midnight, since the rows are not in order; sort them "
                    "by time, add the dates, or set load.trace_time_format to s for a single day");
}

Result<char> find_decimal_mark(const TraceRows& rows) {
  for (const std::string& time : rows.times) {
    if (const auto mark = proven_mark(time)) return *mark;
  }
  const auto doubtful = std::ranges::find_if(
      rows.times, [](const std::string& time) { return time.find(',') != std::string::npos; });
  if (doubtful == rows.times.end()) return '.';
  if (rows.comma_is_decimal) return ',';
  return rows.fault(rows.trace.rows[doubtful - rows.times.begin()].line,
                    fmt::format("the comma in {} could mark decimals or thousands; save the times "
                                "with a decimal point and without grouping",
                                quote(*doubtful)));
}

// A spreadsheet saves 1700000019000 as 1.7E+12.
bool has_lost_digits(std::string_view number) {
  return number.find_first_of("eE") < std::string_view("1.700000019").size();
}

// A spreadsheet may save 2023-11-14 22:13:20 as 45244.925926, in days since 1900.
bool may_be_serial_dates(const TraceRows& rows, char mark) {
  const auto [earliest, latest] = std::ranges::minmax(rows.trace.rows, {}, &Trace::Row::time);
  const auto is_fine = [&](const std::string& time) {
    return time.find(mark) != std::string::npos && time.size() - time.find(mark) > 4;
  };
  return earliest.time.count() > 32'000 && latest.time.count() < 73'000 &&
         (latest.time - earliest.time).count() < 366 && std::ranges::any_of(rows.times, is_fine);
}

// Numbers, times with units, and h:mm:ss.
Result<std::string> read_elapsed(TraceRows& rows) {
  const auto mark = find_decimal_mark(rows);
  if (!mark) return mark.error();
  const auto first = parse_number(plain_number(rows.times.front(), *mark));
  const TimeUnit* const stated = unit_called(rows.time_format);
  const TimeUnit* unit = stated == nullptr && first ? epoch_unit_of(*first) : stated;
  if (unit == nullptr) unit = &time_units[0];
  const Seconds start(first ? *first * unit->seconds : 0);
  const bool absolute = start > max_time && (stated != nullptr || epoch_unit_of(*first) != nullptr);
  bool all_clocks = true;
  for (std::size_t i = 0; i < rows.times.size(); ++i) {
    const std::string text = plain_number(rows.times[i], *mark);
    const auto number = parse_number(text);
    const auto clock = number ? std::nullopt : parse_timestamp(text);
    Result<Seconds> time = number ? Seconds(*number * unit->seconds) : parse_duration(text);
    if (clock && !clock->has_date()) time = clock->clock;
    if (!time || *time < Seconds(0) || (!absolute && *time > max_time)) {
      return time_fault(rows, i,
                        "is not a time; write seconds since the start up to a year, Unix time, "
                        "h:mm:ss or ISO 8601, or give a number's unit in load.trace_time_format");
    }
    if (absolute && has_lost_digits(text)) {
      return time_fault(rows, i, "has been rounded; save the times with all their digits");
    }
    rows.trace.rows[i].time = *time;
    all_clocks = all_clocks && clock && *time < a_day;
  }
  if (all_clocks && stated == nullptr) return read_across_midnight(rows);
  if (first && stated == nullptr && may_be_serial_dates(rows, *mark)) {
    return time_fault(
        rows, 0,
        "could be seconds or a spreadsheet's date; set load.trace_time_format to s or days");
  }
  if (!absolute) return fmt::format("{} since the start", unit->name);
  count_from_first(rows.trace);
  return fmt::format("{}{}, counted from the earliest", stated != nullptr ? "" : "Unix time in ",
                     unit->name);
}

}  // namespace

bool looks_like_time(std::string_view cell) {
  return parse_timestamp(cell) || std::ranges::any_of(std::string_view(".,"), [&](char mark) {
           const std::string text = plain_number(cell, mark);
           return parse_number(text) || parse_duration(text);
         });
}

Status read_trace_times(TraceRows& rows) {
  const auto first = parse_timestamp(rows.times.front());
  const auto reading = first && first->has_date() ? read_dates(rows, *first) : read_elapsed(rows);
  if (!reading) return reading.error();
  const auto [earliest, latest] =
      std::ranges::minmax_element(rows.trace.rows, {}, &Trace::Row::time);
  if (latest->time > max_time) {
    return time_fault(
        rows, latest - rows.trace.rows.begin(),
        fmt::format("is over a year after line {}; correct or remove one of them", earliest->line));
  }
  rows.trace.notes.push_back(fmt::format(
      "Its times are {}: {} from {} to {}.", *reading, count_of(rows.times.size(), "viewer"),
      format_duration(earliest->time), format_duration(latest->time)));
  return {};
}

}  // namespace millrace::sim
