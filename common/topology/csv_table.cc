#include "millrace/common/topology/csv_table.h"

#include <fmt/format.h>

#include <algorithm>

#include "millrace/common/base/csv.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace::topology {
namespace {

constexpr std::size_t most_rows = 1'000'000;
constexpr double largest_number = 1e15;
constexpr std::string_view separators = ",;\t| ";

// What may follow a heading, as in "delay (ms)" or "node_id".
constexpr std::string_view heading_endings[] = {
    "",    "s",   "id",  "name", "ms",   "us",    "km", "kb",  "mb",   "gb",   "tb", "bytes", "kib",
    "mib", "gib", "tib", "node", "site", "pergb", "ns", "sec", "msec", "usec", "m",  "miles"};

struct Layout {
  char separator = ',';
  std::size_t header_line = 0;  // Zero if there is none.
  std::size_t width = 0;
  std::vector<std::string> header{};
  std::vector<std::optional<std::size_t>> places{};  // Of each column among the cells.
  std::vector<std::string> units{};
  std::vector<std::string> unused{};
};

std::optional<Layout> as_header(std::vector<std::string> cells, std::span<const Column> columns) {
  Layout layout{.width = cells.size(), .header = cells};
  for (const Column& column : columns) {
    const auto found = locate(column, cells);
    if (!found && column.required) return std::nullopt;
    layout.places.push_back(found ? std::optional(found->place) : std::nullopt);
    layout.units.push_back(found ? found->ending : "");
    if (found) cells[found->place].clear();
  }
  for (const std::string& cell : cells) {
    if (!cell.empty()) layout.unused.push_back(quote(cell));
  }
  return layout;
}

// The header may come after a title. Of the rows that could be it, the one that names most is.
std::optional<Layout> find_header(std::string_view text, std::span<const Column> columns) {
  std::optional<Layout> best;
  const auto merit = [](const Layout& layout) {
    return -std::ranges::count(layout.places, std::optional<std::size_t>());
  };
  for (const char separator : separators) {
    CsvReader reader(text, separator);
    for (int row = 0; row < 10 && reader.next(); ++row) {
      auto layout = as_header(reader.cells(), columns);
      if (!layout || (best && merit(*layout) <= merit(*best))) continue;
      if (separator == ' ' && !layout->unused.empty()) continue;  // A sentence, rather.
      layout->separator = separator;
      layout->header_line = reader.line();
      best = layout;
    }
  }
  return best;
}

Layout layout_by_order(std::string_view text, std::size_t columns) {
  Layout layout{.width = columns, .units = std::vector<std::string>(columns)};
  for (std::size_t i = 0; i < columns; ++i) layout.places.emplace_back(i);
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    CsvReader reader(text, separator);
    if (!reader.next() || reader.cells().size() < 2) continue;
    layout.separator = separator;
    break;
  }
  return layout;
}

std::string usual_header(std::span<const Column> columns) {
  std::string header;
  for (const Column& column : columns) {
    header += (header.empty() ? "" : ",") + std::string(column.headings.front());
  }
  return quote(header);
}

// Otherwise its headings would be taken for data.
Status refuse_half_a_header(std::string_view text, const Layout& layout,
                            std::span<const Column> columns) {
  CsvReader reader(text, layout.separator);
  const auto named = [&](const Column& column) {
    return locate(column, reader.cells()).has_value();
  };
  if (!reader.next() || std::ranges::none_of(columns, named)) return {};
  return make_error(ErrorCode::invalid,
                    "the header lacks a column that is needed; write it as in {}",
                    usual_header(columns));
}

Result<CsvTable::Row> arrange(const std::vector<std::string>& cells, const Layout& layout,
                              std::span<const Column> columns) {
  if (cells.size() > layout.width) {
    return make_error(ErrorCode::invalid,
                      "the row has more cells than there are columns; begin with a header such as "
                      "{}, and put a cell that holds a comma in quotes",
                      usual_header(columns));
  }
  CsvTable::Row row;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::size_t place = layout.places[i].value_or(cells.size());
    const std::string& cell = row.cells.emplace_back(place < cells.size() ? cells[place] : "");
    if (cell.empty() && columns[i].required) {
      return make_error(ErrorCode::invalid, "the row has no '{}'; the columns are {}",
                        columns[i].headings.front(), usual_header(columns));
    }
    if (!is_utf8(cell)) {
      return make_error(ErrorCode::invalid, "{} is not UTF-8; save the file as \"CSV UTF-8\"",
                        quote(cell));
    }
  }
  return row;
}

std::optional<char> decimal_mark_in(std::span<const CsvTable::Row> rows,
                                    std::span<const Column> columns, char separator) {
  bool commas = false;
  for (const CsvTable::Row& row : rows) {
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (!columns[i].numeric) continue;
      if (const auto mark = proven_mark(row.cells[i])) return mark;
      commas |= row.cells[i].find(',') != std::string::npos;
    }
  }
  return commas && separator == ';' ? std::optional(',') : std::nullopt;
}

std::vector<std::string> unread_numbers(const Layout& layout, std::span<const std::string> cells) {
  std::vector<std::string> headings;
  for (std::size_t i = 0; i < std::min(cells.size(), layout.header.size()); ++i) {
    const bool numeric = cells[i].find_first_of("0123456789") == 0;
    if (numeric && std::ranges::count(layout.places, std::optional(i)) == 0)
      headings.push_back(layout.header[i]);
  }
  return headings;
}

}  // namespace

std::optional<FoundColumn> locate(const Column& column, std::span<const std::string> headings) {
  for (const std::string_view name : column.headings) {
    for (std::size_t i = 0; i < headings.size(); ++i) {
      if (column.exact) {
        if (caseless(headings[i]) == caseless(name)) return FoundColumn{i};
        continue;
      }
      const std::string bare = bare_heading(headings[i]);
      if (bare.starts_with(name) &&
          std::ranges::count(heading_endings, bare.substr(name.size())) > 0) {
        return FoundColumn{i, bare.substr(name.size())};
      }
    }
  }
  return std::nullopt;
}

CsvTable CsvTable::of_numbers(std::string file, std::vector<Row> rows, char separator) {
  const std::vector<Column> columns(rows.front().cells.size(), {.headings = {}, .numeric = true});
  CsvTable table;
  table.file_ = std::move(file);
  table.rows_ = std::move(rows);
  table.units_ = table.headings_ = std::vector<std::string>(columns.size());
  table.decimal_mark_ = decimal_mark_in(table.rows_, columns, separator);
  return table;
}

Result<CsvTable> CsvTable::parse(std::string file, std::string_view text,
                                 std::span<const Column> columns,
                                 std::vector<std::string>& notices) {
  const auto header = find_header(text, columns);
  const Layout layout = header.value_or(layout_by_order(text, columns.size()));
  if (const Status whole = header ? Status() : refuse_half_a_header(text, layout, columns);
      !whole) {
    return whole.error().within(file);
  }
  CsvTable sheet;
  sheet.file_ = std::move(file);
  sheet.units_ = layout.units;
  for (const auto& place : layout.places) {
    sheet.headings_.push_back(header && place ? layout.header[*place] : "");
  }
  for (CsvReader reader(text, layout.separator); reader.next();) {
    if (reader.line() <= layout.header_line) continue;
    auto row = arrange(reader.cells(), layout, columns);
    if (sheet.rows_.size() == most_rows) {
      row = make_error(ErrorCode::invalid, "a table has at most {} rows", most_rows);
    }
    if (!row) return row.error().within(sheet.place_of({{}, reader.line()}));
    if (sheet.rows_.empty()) sheet.ignored_numbers_ = unread_numbers(layout, reader.cells());
    row->line = reader.line();
    sheet.rows_.push_back(std::move(*row));
  }
  sheet.decimal_mark_ = decimal_mark_in(sheet.rows_, columns, layout.separator);
  if (!header) {
    notices.push_back(fmt::format("{} has no header that is known, so every line is read as {}.",
                                  sheet.file_, usual_header(columns)));
  } else if (!layout.unused.empty()) {
    notices.push_back(fmt::format("Ignored {} in {}, whose columns are {}.",
                                  fmt::join(layout.unused, ", "), sheet.file_,
                                  usual_header(columns)));
  }
  return sheet;
}

std::string CsvTable::place_of(const Row& row) const {
  return fmt::format("{}:{}", file_, row.line);
}

Result<std::string> CsvTable::plain(const Row& row, std::size_t column) const {
  const std::string& cell = row.cells[column];
  if (!decimal_mark_ && cell.find(',') != std::string::npos) {
    return make_error(ErrorCode::invalid,
                      "{}: the comma in {} could mark decimals or thousands; save numbers with a "
                      "decimal point and without grouping",
                      place_of(row), quote(cell));
  }
  std::string text = plain_number(cell, decimal_mark_.value_or('.'));
  if (!text.empty()) return text;
  return make_error(ErrorCode::invalid,
                    "{}: {} does not go with the decimal mark '{}' of the file's other numbers; "
                    "use one mark throughout",
                    place_of(row), quote(cell), decimal_mark_.value_or('.'));
}

Result<std::optional<double>> CsvTable::number(const Row& row, std::size_t column) const {
  if (row.cells[column].empty()) return std::optional<double>();
  const auto text = plain(row, column);
  if (!text) return text.error();
  const auto value = parse_number(*text);
  if (value && *value >= 0 && *value <= largest_number) return std::optional(*value);
  return make_error(ErrorCode::invalid, "{}: {} is not a number from 0 to 1e15, without a unit",
                    place_of(row), quote(row.cells[column]));
}

Result<std::optional<std::uint64_t>> CsvTable::size(const Row& row, std::size_t column) const {
  if (row.cells[column].empty()) return std::optional<std::uint64_t>();
  auto text = plain(row, column);
  if (!text) return text.error();
  if (const auto bare = parse_number(*text); bare && *bare != 0) {
    if (!parse_size("1" + units_[column]) || units_[column].empty()) {
      return make_error(ErrorCode::invalid, "{}: {} has no unit; write it as in {}GB",
                        place_of(row), quote(row.cells[column]), *text);
    }
    *text += units_[column];
  }
  const auto bytes = parse_size(*text);
  if (!bytes) return bytes.error().within(place_of(row));
  return std::optional(*bytes);
}

}  // namespace millrace::topology
