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
};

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

  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] std::string place_of(const Row& row) const;  // "sites.csv:12"

  // Not negative, and nothing for an empty cell. A size has its unit in the cell or in the heading.
  [[nodiscard]] Result<std::optional<double>> number(const Row& row, std::size_t column) const;
  [[nodiscard]] Result<std::optional<std::uint64_t>> size(const Row& row, std::size_t column) const;

 private:
  [[nodiscard]] Result<std::string> plain(const Row& row, std::size_t column) const;

  std::string file_;
  std::vector<Row> rows_;
  std::vector<std::string> units_;  // Of each column.
  std::optional<char> decimal_mark_;
};

}  // namespace millrace::topology
