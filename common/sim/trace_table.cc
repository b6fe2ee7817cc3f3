// A trace as a table: finds its separator, its header, and the columns of the time and the video.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "millrace/common/base/csv.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/sim/timestamps.h"
#include "millrace/common/sim/trace_rows.h"

namespace millrace::sim {
namespace {

using Cells = std::vector<std::string>;
using Headings = std::initializer_list<std::string_view>;

constexpr std::size_t max_rows_before_header = 30;
constexpr std::size_t max_columns_named = 20;

struct TableLayout {
  char separator = ',';
  std::size_t header_line = 0;  // Zero if there is none.
  Cells header{};
  std::size_t columns = 2;
  std::size_t time = 0;
  std::optional<std::size_t> date{};  // If the date has a column of its own.
  std::optional<std::size_t> video{};
  bool video_may_count_rows = false;
};

std::optional<std::size_t> find_column(const Cells& header, Headings names) {
  for (std::size_t i = 0; i < header.size(); ++i) {
    if (std::ranges::count(names, bare_heading(header[i])) > 0) return i;
  }
  return std::nullopt;
}

// The column that a hint gives by its heading, or by its number from 1.
std::optional<std::size_t> hinted_column(const Cells& header, const std::string& hint) {
  const auto named = std::ranges::find(header, caseless(hint), caseless);
  if (named != header.end()) return named - header.begin();
  for (std::size_t i = 0; i < header.size(); ++i) {
    if (hint == std::to_string(i + 1)) return i;
  }
  return std::nullopt;
}

// "Time (ms)" is {"time", "ms"}. A heading without a unit has an empty second part.
std::pair<std::string, std::string_view> split_unit(std::string_view heading) {
  constexpr std::pair<std::string_view, std::string_view> endings[] = {{"milliseconds", "ms"},
                                                                       {"microseconds", "us"},
                                                                       {"nanoseconds", "ns"},
                                                                       {"seconds", ""},
                                                                       {"millis", "ms"},
                                                                       {"micros", "us"},
                                                                       {"nanos", "ns"},
                                                                       {"msec", "ms"},
                                                                       {"usec", "us"},
                                                                       {"minutes", "min"},
                                                                       {"min", "min"},
                                                                       {"sec", ""},
                                                                       {"ms", "ms"},
                                                                       {"us", "us"},
                                                                       {"ns", "ns"},
                                                                       {"utc", ""},
                                                                       {"s", ""}};
  const std::string bare = bare_heading(heading);
  for (const auto& [ending, unit] : endings) {
    if (!bare.ends_with(ending)) continue;
    const bool micro = ending == "s" && caseless(heading).find("μs") != std::string::npos;
    return {bare.substr(0, bare.size() - ending.size()), micro ? "us" : unit};
  }
  return {bare, ""};
}

std::optional<std::size_t> guess_time_column(const Cells& header) {
  const auto usual = find_column(header, {"time", "times", "timeseconds", "seconds", "t", "arrival",
                                          "arrivals", "arrivaltime"});
  if (usual) return usual;
  for (const std::string_view name :
       {"time", "timestamp", "t", "ts", "arrival", "arrivaltime", "datetime", "epoch", "epochtime",
        "unixtime", "unixtimestamp", "timeiso8601", "timelocal", "eventtime", "starttime", "start",
        "createdat", "date"}) {
    for (std::size_t i = 0; i < header.size(); ++i) {
      if (bare_heading(header[i]) == name || split_unit(header[i]).first == name) return i;
    }
  }
  return std::nullopt;
}

std::optional<std::size_t> guess_video_column(const Cells& header) {
  if (const auto usual = find_column(header, {"video", "videoid", "videoname", "name"}))
    return usual;
  for (const std::string stem :
       {"video", "vid", "content", "object", "obj", "item", "movie", "asset", "media", "program",
        "file", "title", "url", "uri", "path"}) {
    const auto found = find_column(header, {stem, stem + "id", stem + "name", stem + "key"});
    if (found) return found;
  }
  return std::nullopt;
}

// With spaces between the cells, a date and its clock time arrive as two.
Cells cells_of(const CsvReader& reader, const TableLayout& layout) {
  Cells cells = reader.cells();
  const std::size_t at = layout.time;
  if (layout.separator == ' ' && !layout.date && at + 1 < cells.size() &&
      !looks_like_time(cells[at]) && parse_timestamp(cells[at] + " " + cells[at + 1])) {
    cells[at] += " " + cells[at + 1];
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(at) + 1);
  }
  return cells;
}

// Moves to the next row below the header. Files that were concatenated repeat the header.
bool next_data_row(CsvReader& reader, const TableLayout& layout) {
  while (reader.next()) {
    if (reader.line() > layout.header_line && reader.cells() != layout.header) return true;
  }
  return false;
}

std::optional<TableLayout> as_header(const Cells& cells, char separator, std::size_t line,
                                     const TraceHints& hints) {
  const auto time = hints.time_column.empty() ? guess_time_column(cells)
                                              : hinted_column(cells, hints.time_column);
  if (!time || looks_like_time(cells[*time])) return std::nullopt;
  TableLayout layout{separator, line, cells, cells.size(), *time};
  layout.date = find_column(cells, {"date"});
  if (layout.date == time) layout.date.reset();
  layout.video = guess_video_column(cells);
  if (!layout.video) {
    layout.video = find_column(cells, {"id", "key"});
    layout.video_may_count_rows = true;
  }
  return layout;
}

// A comment, or words between spaces, may be a mere sentence. Then the rows do not fit it.
bool first_row_fits(std::string_view text, const TableLayout& layout) {
  CsvReader reader(text, layout.separator);
  if (!next_data_row(reader, layout)) return false;
  const Cells cells = cells_of(reader, layout);
  return (layout.separator == ' ' ? cells.size() == layout.columns
                                  : cells.size() <= layout.columns && layout.columns > 1) &&
         layout.time < cells.size() && looks_like_time(cells[layout.time]);
}

// The header may come after a title.
std::optional<TableLayout> find_header(std::string_view text, char separator,
                                       const TraceHints& hints) {
  CsvReader reader(text, separator);
  for (std::size_t row = 0; row < max_rows_before_header && reader.next(); ++row) {
    auto layout = as_header(reader.cells(), separator, reader.line(), hints);
    const bool may_be_prose = separator == ' ' || reader.cells().front().starts_with('#') ||
                              parse_number(hints.time_column);
    if (layout && (!may_be_prose || first_row_fits(text, *layout))) return layout;
    if (std::ranges::any_of(reader.cells(), looks_like_time) && parse_number(hints.time_column))
      break;
  }
  return std::nullopt;
}

// The last comment above the rows that reads as a header: "# time,video" or "# Columns: time
// video".
std::optional<TableLayout> find_commented_header(std::string_view text, char separator,
                                                 const TraceHints& hints) {
  std::optional<TableLayout> last;
  std::string_view rest = text;
  for (std::size_t number = 1; number <= max_rows_before_header; ++number) {
    const std::size_t end = std::min(rest.find('\n'), rest.size());
    std::string_view line = trim(rest.substr(0, end));
    rest.remove_prefix(std::min(end + 1, rest.size()));
    if (!line.empty() && !line.starts_with('#')) break;
    line.remove_prefix(std::min(line.find_first_not_of('#'), line.size()));
    if (const std::size_t colon = line.find(": "); colon != std::string_view::npos) {
      line.remove_prefix(colon + 1);
    }
    CsvReader reader(line, separator);
    const auto layout =
        reader.next() ? as_header(reader.cells(), separator, number, hints) : std::nullopt;
    if (layout && first_row_fits(text, *layout)) last = layout;
  }
  return last;
}

// A lone heading shows no separator. The semicolon is taken then, so that a comma is a decimal one.
std::optional<TableLayout> layout_by_header(std::string_view text, const TraceHints& hints) {
  for (const auto find : {find_header, find_commented_header}) {
    std::optional<TableLayout> widest;
    for (const char separator : {';', '\t', '|', ',', ' '}) {
      if (separator == ' ' && widest) break;
      const auto layout = find(text, separator, hints);
      if (layout && (!widest || layout->columns > widest->columns)) widest = layout;
    }
    if (widest) return widest;
  }
  return std::nullopt;
}

char separator_without_header(std::string_view text) {
  for (const char separator : {';', '\t', '|'}) {
    for (CsvReader reader(text, separator); reader.next();) {
      if (reader.cells().size() > 1) return separator;
    }
    if (text.find(std::string{separator, '\n'}) != std::string_view::npos) return separator;
  }
  CsvReader reader(text, ',');
  const bool spaced =
      reader.next() && reader.cells().size() == 1 && !looks_like_time(reader.cells()[0]);
  return spaced ? ' ' : ',';
}

std::string listed(const Cells& cells) {
  Cells quoted;
  for (const std::string& cell :
       std::span(cells).first(std::min(cells.size(), max_columns_named))) {
    quoted.push_back(quote(cell));
  }
  return fmt::format("{}{}", fmt::join(quoted, ", "),
                     cells.size() > quoted.size() ? " and more" : "");
}

Result<TableLayout> find_layout(std::string_view text, const TraceHints& hints,
                                const TraceRows& rows) {
  auto layout = layout_by_header(text, hints);
  Cells columns = layout ? layout->header : Cells();
  if (!layout) {
    layout = {.separator = separator_without_header(text), .video = 1};
    CsvReader reader(text, layout->separator);
    if (!reader.next()) return *layout;
    columns = cells_of(reader, *layout);
    const Cells unnamed(columns.size());
    const auto time = hinted_column(unnamed, hints.time_column.empty() ? "1" : hints.time_column);
    const bool guessable = columns.size() <= 2 || !hints.video_column.empty();
    if (!time || !looks_like_time(columns[*time]) || !guessable) {
      return rows.fault(
          reader.line(),
          fmt::format("it is not clear which of {} is the time and which the video; "
                      "begin with a header such as 'time,video', or give each column's "
                      "heading or number in load.trace_time_column and "
                      "load.trace_video_column",
                      listed(columns)));
    }
    layout->time = *time;
    layout->video = *time == 0 ? 1 : 0;
    layout->columns = std::max<std::size_t>(2, columns.size());
  }
  if (hints.video_column.empty()) return *layout;
  layout->video =
      hinted_column(layout->header.empty() ? Cells(columns.size()) : columns, hints.video_column);
  layout->video_may_count_rows = false;
  if (layout->video || lower_case(hints.video_column) == "none") return *layout;
  return rows.fault(std::max<std::size_t>(1, layout->header_line),
                    fmt::format("there is no column {}; set load.trace_video_column to the heading "
                                "or the number of one of {}, or to none",
                                quote(hints.video_column), listed(columns)));
}

// Without a header, "1,5" may be one time or a time and a video, and so may "1 500".
Status refuse_split_numbers(const TableLayout& layout, const TraceRows& rows) {
  const auto is_digits = [](const std::string& text) {
    return text.find_first_not_of("0123456789") == std::string::npos;
  };
  const auto is_grouped = [](const std::string& time) {
    return time.find(' ') != std::string::npos && parse_number(plain_number(time, '.'));
  };
  const auto& all = rows.trace.rows;
  if (layout.header_line != 0 || layout.separator != ',' || all.empty()) return {};
  const auto second = std::ranges::find_if(all, [](const auto& row) { return !row.video.empty(); });
  const bool by_comma = second != all.end() && std::ranges::all_of(rows.times, is_digits) &&
                        std::ranges::all_of(all, is_digits, &Trace::Row::video);
  const bool by_space = second == all.end() && std::ranges::all_of(rows.times, is_grouped);
  if (!by_comma && !by_space) return {};
  return rows.fault(
      by_comma ? second->line : all.front().line,
      fmt::format("this could be a time and a video, or a time with {}; add a first "
                  "line that says 'time{}video' or 'time'",
                  by_comma ? "a decimal comma" : "grouped digits", by_comma ? ',' : ' '));
}

bool has_repeated_video(const Trace& trace) {
  std::set<std::string_view> seen;
  return std::ranges::any_of(trace.rows,
                             [&](const auto& row) { return !seen.insert(row.video).second; });
}

void describe_layout(const TableLayout& layout, Trace& trace) {
  const auto name = [&](std::size_t column) {
    return layout.header.empty() ? fmt::format("column {}", column + 1)
                                 : quote(layout.header[column]);
  };
  const bool has_videos =
      std::ranges::any_of(trace.rows, [](const auto& row) { return !row.video.empty(); });
  trace.notes.push_back(fmt::format(
      "{} is read as a table, with the time in {}{} and {}.", trace.file.string(),
      layout.date ? name(*layout.date) + " and " : "", name(layout.time),
      has_videos ? "the video in " + name(*layout.video) : "videos drawn by popularity"));
  Cells ignored;
  for (std::size_t i = 0; i < layout.header.size(); ++i) {
    const bool used = i == layout.time || i == layout.date || i == layout.video;
    if (!used && !layout.header[i].empty()) ignored.push_back(layout.header[i]);
  }
  if (ignored.empty()) return;
  trace.notes.push_back(
      fmt::format("Ignored {}. To take the video from another column, set "
                  "load.trace_video_column.",
                  listed(ignored)));
}

}  // namespace

Status read_trace_table(std::string_view text, const TraceHints& hints, TraceRows& rows) {
  auto layout = find_layout(text, hints, rows);
  if (!layout) return layout.error();
  for (CsvReader reader(text, layout->separator); next_data_row(reader, *layout);) {
    const Cells cells = cells_of(reader, *layout);
    if (cells.size() > layout->columns) {
      return rows.fault(reader.line(),
                        "the row has more cells than there are columns; check the header, and put "
                        "a cell that holds the separator in quotes");
    }
    const auto cell = [&](std::optional<std::size_t> i) {
      return i && *i < cells.size() ? cells[*i] : "";
    };
    std::string time = cell(layout->time);
    while (time.ends_with(',')) time.pop_back();  // Empty cells beside a lone column.
    // Only a clock time needs the date beside it.
    if (rows.times.empty() && layout->date && !parse_timestamp(cell(layout->date) + " " + time)) {
      layout->date.reset();
    }
    if (layout->date) time.insert(0, cell(layout->date) + " ");
    if (Status added = rows.add(std::move(time), cell(layout->video), reader.line()); !added) {
      return added;
    }
  }
  if (hints.time_column.empty() && hints.video_column.empty()) {
    if (Status clear = refuse_split_numbers(*layout, rows); !clear) return clear;
  }
  if (layout->video_may_count_rows && !has_repeated_video(rows.trace)) {
    layout->video.reset();
    for (Trace::Row& row : rows.trace.rows) row.video.clear();
  }
  if (rows.time_format.empty() && !layout->header.empty()) {
    rows.time_format = split_unit(layout->header[layout->time]).second;
  }
  rows.comma_is_decimal = layout->separator == ';' && layout->columns > 1;
  describe_layout(*layout, rows.trace);
  return {};
}

}  // namespace millrace::sim
