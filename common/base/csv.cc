#include "millrace/common/base/csv.h"

#include <algorithm>

#include "millrace/common/base/text.h"

namespace millrace {
namespace {

constexpr std::string_view decimal_digits = "0123456789";

// #N/A, #DIV/0! and #### are a spreadsheet's errors. Passing over them would lose a row in silence.
bool is_comment(std::string_view cell) {
  const bool error = cell.size() > 1 &&
                     cell.find_first_of("abcdefghijklmnopqrstuvwxyz ") == std::string_view::npos;
  return cell.starts_with('#') && !error;
}

}  // namespace

bool CsvReader::next() {
  while (!rest_.empty()) {
    line_ = next_line_;
    cells_.clear();
    for (bool more = true; more;) {
      cells_.push_back(take_cell());
      more = !rest_.empty() && rest_.front() != '\n';
      if (separator_ == ' ' && cells_.back().empty()) cells_.pop_back();
      rest_.remove_prefix(rest_.empty() ? 0 : 1);
    }
    ++next_line_;
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    if (!cells_.empty() && !is_comment(cells_.front())) return true;
  }
  return false;
}

std::string CsvReader::take_cell() {
  std::string cell;
  bool had_quotes = false;
  bool quoted = false;
  for (; !rest_.empty(); rest_.remove_prefix(1)) {
    const char letter = rest_.front();
    const bool separates = letter == separator_ || (separator_ == ' ' && letter == '\t');
    if (!quoted && (separates || letter == '\n')) break;
    if (letter == '\n') ++next_line_;
    if (quoted && rest_.starts_with("\"\"")) {
      cell += letter;
      rest_.remove_prefix(1);
    } else if (letter == '"' && (quoted || (!had_quotes && trim(cell).empty()))) {
      quoted = !quoted;
      had_quotes = true;
    } else {
      cell += letter;
    }
  }
  return std::string(trim(cell));
}

std::vector<std::string> comma_list(std::string_view text) {
  CsvReader reader(text, ',');
  return reader.next() ? reader.cells() : std::vector{std::string(text)};
}

std::string bare_heading(std::string_view cell) {
  std::string letters = lower_case(cell);
  std::erase_if(letters, [](char letter) {
    return (letter < 'a' || letter > 'z') && decimal_digits.find(letter) == std::string_view::npos;
  });
  return letters;
}

std::optional<char> proven_mark(std::string_view number) {
  const std::size_t first = number.find_first_of(".,");
  const std::size_t last = number.find_last_of(".,");
  if (first == std::string_view::npos) return std::nullopt;
  if (first != last) {
    if (number[first] != number[last]) return number[last];
    return number[last] == '.' ? ',' : '.';
  }
  const std::size_t decimals =
      std::min(number.find_first_not_of(decimal_digits, last + 1), number.size()) - last - 1;
  const bool could_be_thousands = decimals == 3 && first >= 1 && first <= 3 && number[0] != '0';
  return could_be_thousands ? std::nullopt : std::optional(number[last]);
}

std::string plain_number(std::string_view text, char mark) {
  std::string plain;
  while (!text.empty()) {
    std::size_t grouping = 0;
    for (const std::string_view sign : {mark == '.' ? "," : ".", "'", " ", "\u00a0", "\u202f"}) {
      if (text.starts_with(sign) && text.find_first_of(decimal_digits) == sign.size())
        grouping = sign.size();
    }
    if (grouping > 0 && !plain.empty() &&
        decimal_digits.find(plain.back()) != std::string_view::npos) {
      text.remove_prefix(grouping);
      if (std::min(text.find_first_not_of(decimal_digits), text.size()) != 3) return "";
    }
    plain += text.front() == mark ? '.' : text.front();
    text.remove_prefix(1);
  }
  return plain;
}

std::string csv_text(std::string_view text) {
  std::string cell = printable(text);
  if (trim(cell).find_first_of("=+-@") == 0) cell.insert(0, "'");
  if (cell.find_first_of(",;\"") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char letter : cell) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

}  // namespace millrace
