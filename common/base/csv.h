// Tables as spreadsheets save them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace millrace {

// Reads the rows of RFC 4180 text with any separator. The separator ' ' stands for any run of
// spaces and tabs. The text must outlive the reader.
class CsvReader {
 public:
  CsvReader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  // Moves to the next row that is neither blank nor a comment. Returns false if there is none.
  bool next();

  // Unquoted and trimmed. Empty cells at the end are left out.
  [[nodiscard]] const std::vector<std::string>& cells() const { return cells_; }
  [[nodiscard]] std::size_t line() const { return line_; }  // Where the row begins, from 1.

 private:
  std::string take_cell();

  std::string_view rest_;
  char separator_;
  std::vector<std::string> cells_;
  std::size_t line_ = 0;
  std::size_t next_line_ = 1;
};

// The items of a list with commas. One that holds a comma is in double quotes.
std::vector<std::string> comma_list(std::string_view text);

// In lower case, letters and digits alone, so that "Time (s)" and "time_s" are one heading.
std::string bare_heading(std::string_view cell);

// The decimal mark, if this number shows which one the file uses. "1,234" could be either.
std::optional<char> proven_mark(std::string_view number);

// Without grouping, and with a decimal point. Empty if a group is not of three digits.
std::string plain_number(std::string_view text, char mark);

// A cell that a spreadsheet shows as this text, and never runs as a formula.
std::string csv_text(std::string_view text);

}  // namespace millrace
