#include "millrace/common/sim/link_traces.h"

#include <boost/json/parse.hpp>

#include <algorithm>
#include <cmath>

#include "millrace/common/base/csv.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/text_file.h"

namespace millrace::sim {
namespace {

using Periods = std::vector<policy::LinkTrace::Period>;

constexpr std::uint64_t max_link_trace_bytes = 64 * mib;
constexpr std::uint64_t max_link_folder_bytes = 256 * mib;
constexpr std::size_t max_link_traces = 10'000;
constexpr double max_link_number = 1e15;  // Keeps every sum finite, and allows a Unix time in ms.

bool is_link_number(double number) { return number >= 0 && number <= max_link_number; }

Result<double> sabre_field(const boost::json::value& period, std::string_view key) {
  const auto* field = period.is_object() ? period.get_object().if_contains(key) : nullptr;
  if (field == nullptr && key == "latency_ms") return 0.0;
  if (field != nullptr && field->is_number() && is_link_number(field->to_number<double>())) {
    return field->to_number<double>();
  }
  return make_error(ErrorCode::invalid, "it needs {}, as a number that is not negative", key);
}

Result<Periods> sabre_periods(std::string_view text) {
  boost::json::error_code problem;
  const boost::json::value json = boost::json::parse(
      text, problem, {}, {.allow_comments = true, .allow_trailing_commas = true});
  if (problem) return make_error(ErrorCode::invalid, "it is not JSON: {}", problem.message());
  if (!json.is_array()) {
    return Error{ErrorCode::invalid,
                 "a link trace in JSON is an array of periods, each with duration_ms, "
                 "bandwidth_kbps and latency_ms"};
  }
  Periods periods;
  for (const boost::json::value& period : json.get_array()) {
    const auto duration = sabre_field(period, "duration_ms");
    const auto rate = sabre_field(period, "bandwidth_kbps");
    const auto latency = sabre_field(period, "latency_ms");
    for (const Result<double>* field : {&duration, &rate, &latency}) {
      if (!*field) return field->error().within(fmt::format("period {}", periods.size() + 1));
    }
    periods.push_back({Seconds(*duration / 1000), *rate * 1000 / 8, Seconds(*latency / 1000)});
  }
  return periods;
}

// A time alone, or a time and a rate.
struct LinkRow {
  double time = 0;
  std::optional<double> rate{};
};

// Up to the first line that is wrong.
struct LinkTable {
  std::vector<LinkRow> rows{};
  Status status{};
};

std::optional<LinkRow> link_row(const std::vector<std::string>& cells) {
  std::vector<double> numbers;
  for (std::string cell : cells) {
    std::ranges::replace(cell, ',', '.');
    const auto number = parse_number(cell);
    if (!number || !is_link_number(*number)) return std::nullopt;
    numbers.push_back(*number);
  }
  if (numbers.size() == 2) return LinkRow{numbers[0], numbers[1]};
  const bool is_timestamp = numbers.size() == 1 && numbers[0] == std::floor(numbers[0]) &&
                            cells[0].find(',') == std::string::npos;
  return is_timestamp ? std::optional(LinkRow{numbers[0]}) : std::nullopt;
}

LinkTable link_table(std::string_view text, char separator) {
  const auto is_word = [](const std::string& cell) {
    return cell.find_first_of("0123456789-.") != 0;
  };
  std::vector<LinkRow> rows;
  CsvReader reader(text, separator);
  for (bool first = true; reader.next(); first = false) {
    if (first && std::ranges::all_of(reader.cells(), is_word)) continue;
    const auto row = link_row(reader.cells());
    if (!row || (!rows.empty() && row->rate.has_value() != rows.front().rate.has_value())) {
      return {std::move(rows),
              make_error(ErrorCode::invalid,
                         "line {}: every line must have seconds and Mbit/s (Pensieve), or every "
                         "line whole milliseconds (mahimahi), and none a negative number",
                         reader.line())};
    }
    if (!rows.empty() && row->time < rows.back().time) {
      return {std::move(rows),
              make_error(ErrorCode::invalid, "line {}: the time goes backwards", reader.line())};
    }
    rows.push_back(*row);
  }
  return {std::move(rows)};
}

// By the first separator that reads every line. The error is from the one that got furthest.
Result<std::vector<LinkRow>> link_rows(std::string_view text) {
  LinkTable furthest;
  for (const char separator : {' ', ';', ','}) {
    LinkTable table = link_table(text, separator);
    if (table.status) return std::move(table.rows);
    if (furthest.status || table.rows.size() > furthest.rows.size()) furthest = std::move(table);
  }
  return furthest.status.error();
}

// A rate holds from the time on the line before.
Periods pensieve_periods(std::span<const LinkRow> rows) {
  Periods periods;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    periods.push_back({Seconds(rows[i].time - rows[i - 1].time), *rows[i].rate * 1e6 / 8});
  }
  return periods;
}

// A packet passes in the millisecond that ends at its time. Time 0 is the end of the loop before.
Periods mahimahi_periods(std::span<const LinkRow> rows) {
  constexpr Seconds millisecond{1e-3};
  constexpr double one_packet = 1500 / millisecond.count();
  Periods periods;
  double at_zero = 0;
  double time = 0;
  for (const LinkRow& row : rows) {
    if (row.time > time + 1) periods.push_back({millisecond * (row.time - time - 1), 0});
    if (row.time > time) periods.push_back({millisecond, 0});
    (periods.empty() ? at_zero : periods.back().bytes_per_s) += one_packet;
    time = row.time;
  }
  if (!periods.empty()) periods.back().bytes_per_s += at_zero;
  return periods;
}

Result<Periods> link_periods(std::string_view text) {
  if (trim(text).starts_with('[') || trim(text).starts_with('{')) return sabre_periods(text);
  const auto rows = link_rows(text);
  if (!rows) return rows.error();
  return !rows->empty() && rows->front().rate ? pensieve_periods(*rows) : mahimahi_periods(*rows);
}

// What lies beside the traces in a data set's folder.
bool is_no_link_trace(const std::filesystem::path& file) {
  const std::string name = lower_case(file.filename().string());
  return name.starts_with('.') || name.starts_with("readme") || name.starts_with("license") ||
         name.ends_with(".md") || name == "thumbs.db" || name == "desktop.ini";
}

Result<std::vector<std::filesystem::path>> link_trace_files(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  std::uint64_t bytes = 0;
  std::error_code problem;
  for (std::filesystem::directory_iterator entry(folder, problem), end; !problem && entry != end;
       entry.increment(problem)) {
    std::error_code ignored;
    if (!entry->is_regular_file(ignored) || is_no_link_trace(entry->path())) continue;
    files.push_back(entry->path());
    bytes += entry->file_size(ignored);
    if (files.size() > max_link_traces || bytes > max_link_folder_bytes) {
      return make_error(ErrorCode::invalid,
                        "a folder may have at most {} link traces, of {} in all", max_link_traces,
                        format_size(max_link_folder_bytes));
    }
  }
  if (problem) return Error{ErrorCode::invalid, problem.message()};
  if (files.empty()) return Error{ErrorCode::invalid, "the folder has no link traces"};
  std::ranges::sort(files);
  return files;
}

}  // namespace

Result<policy::LinkTrace> parse_link_trace(std::string_view text) {
  auto periods = link_periods(text);
  if (!periods) return periods.error();
  Seconds length{};
  double bytes = 0;
  for (const auto& period : *periods) {
    length += period.duration;
    bytes += period.bytes_per_s * period.duration.count();
  }
  if (length < Seconds(1e-3)) {
    return Error{ErrorCode::invalid, "a link trace must last for a millisecond or more"};
  }
  if (bytes < length.count()) {
    return Error{ErrorCode::invalid, "a link trace must pass a byte a second or more, on average"};
  }
  return policy::LinkTrace(std::move(*periods));
}

Result<std::shared_ptr<const policy::LinkTrace>> read_link_trace(
    const std::filesystem::path& file) {
  const auto text = read_text(file, max_link_trace_bytes);
  if (!text) return text.error();
  auto trace = parse_link_trace(*text);
  if (!trace) return trace.error().within(printable(file.string()));
  return std::make_shared<const policy::LinkTrace>(std::move(*trace));
}

Result<LinkTraces> read_link_traces(const std::filesystem::path& path) {
  std::error_code ignored;
  const auto files = is_directory(path, ignored) ? link_trace_files(path) : std::vector{path};
  if (!files) return files.error().within(printable(path.string()));
  LinkTraces traces;
  for (const std::filesystem::path& file : *files) {
    const auto trace = read_link_trace(file);
    if (!trace) return trace.error();
    traces.push_back(*trace);
  }
  return traces;
}

}  // namespace millrace::sim
