// A small table with named columns, however a spreadsheet saved it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"

namespace millrace::topology {

struct Column {
  std::vector<std::string_view> headings;  // As bare_heading() gives them. The first is the usual.
  bool required = false;
  bool numeric = false;
  bool exact = false;  // The headings are whole, as a user typed them.
};

struct FoundColumn {
  std::size_t place = 0;
  std::string ending{};  // What follows the column's name, as "ms" does in "Delay (ms)".
};

std::optional<FoundColumn> locate(const Column& column, std::span<const std::string> headings);

class CsvTable {
 public:
  struct Row {
    std::vector<std::string> cells;  // One for each of the columns asked for, in their order.
    std::size_t line = 0;
  };

  // Without a header, the columns are taken to come in the given order. What is assumed or passed
  // over goes to `notices`.
  static Result<CsvTable> parse(std::string file, std::string_view text,
                                std::span<const Column> columns, std::vector<std::string>& notices);

  // For rows of equal length that were found some other way, and hold numbers alone.
  static CsvTable of_numbers(std::string file, std::vector<Row> rows, char separator);

  // As the file spells it. Empty if the file has no header, or lacks the column.
  [[nodiscard]] const std::string& heading(std::size_t column) const { return headings_[column]; }
  // The headings of the columns that were not asked for, and have a number in the first row.
  [[nodiscard]] const std::vector<std::string>& ignored_numbers() const { return ignored_numbers_; }

  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] std::string place_of(const Row& row) const;  // "sites.csv:12"

  // Not negative, and nothing for an empty cell. A size has its unit in the cell or in the heading.
  [[nodiscard]] Result<std::optional<double>> number(const Row& row, std::size_t column) const;
  [[nodiscard]] Result<std::optional<std::uint64_t>> size(const Row& row, std::size_t column) const;

  // A cell that is not empty, with a decimal point and without grouping.
  [[nodiscard]] Result<std::string> plain(const Row& row, std::size_t column) const;

 private:
  std::string file_;
  std::vector<Row> rows_;
  std::vector<std::string> units_;  // Of each column.
  std::vector<std::string> headings_;
  std::vector<std::string> ignored_numbers_;
  std::optional<char> decimal_mark_;
};

}  // namespace millrace::topology
