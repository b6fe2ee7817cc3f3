#include "millrace/common/sim/timestamps.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "millrace/common/base/text.h"

namespace millrace::sim {
namespace {

constexpr std::string_view numerals = "0123456789";
constexpr std::size_t longest_timestamp = 80;
constexpr std::array<std::string_view, 12> month_names{
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};
constexpr std::array<std::string_view, 7> weekday_names{
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};

// Removes the leading characters that are among `these`, and returns them.
std::string_view take_any(std::string_view& text, std::string_view these) {
  const std::string_view taken = text.substr(0, text.find_first_not_of(these));
  text.remove_prefix(taken.size());
  return taken;
}

bool take_word(std::string_view& text, std::string_view word) {
  if (!text.starts_with(word)) return false;
  text = trim(text.substr(word.size()));
  return true;
}

// -1 unless it is one to four digits.
int small_number(std::string_view digits) {
  int number = -1;
  if (digits.size() <= 4) std::from_chars(digits.begin(), digits.end(), number);
  return number;
}

// Its place in the list, from 1, or 0. Three letters of it are enough.
int place_among(std::span<const std::string_view> names, std::string_view word) {
  const auto found = std::ranges::find_if(names, [&](auto name) { return name.starts_with(word); });
  return word.size() < 3 || found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

std::optional<int> day_number(int year, int month, int day) {
  if (year < 0 || month < 1 || month > 12 || day < 1 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year < 100 ? 2000 + year : year) / month / day;
  if (!date.ok()) return std::nullopt;
  return static_cast<int>(std::chrono::sys_days(date).time_since_epoch().count());
}

void read_date(std::string_view text, Timestamp& stamp) {
  const bool dotted = text.find('.') != std::string_view::npos;
  std::vector<int> numbers;
  int named_month = 0;
  while (take_any(text, " ,-./:"), !text.empty() && text != "t") {
    const std::string_view word = take_any(text, "abcdefghijklmnopqrstuvwxyz");
    if (word.empty()) {
      numbers.push_back(small_number(take_any(text, numerals)));
      if (numbers.back() < 0) return;
    } else if (place_among(weekday_names, word) == 0) {
      named_month = place_among(month_names, word);
      if (named_month == 0) return;
    }
  }
  if (named_month != 0) numbers.insert(numbers.begin() + (numbers.empty() ? 0 : 1), named_month);
  if (numbers.size() != 3) return;
  const bool year_first = numbers[0] > 99;
  stamp.day_if_dmy = stamp.day_if_mdy = year_first ? day_number(numbers[0], numbers[1], numbers[2])
                                                   : day_number(numbers[2], numbers[1], numbers[0]);
  if (!year_first && !dotted && named_month == 0) {
    stamp.day_if_mdy = day_number(numbers[2], numbers[0], numbers[1]);
  }
}

// "z", "utc", "+01", "-0530" or "gmt+01:00".
std::optional<Seconds> read_zone(std::string_view text) {
  const bool named = take_word(text, "z") || take_word(text, "utc") || take_word(text, "gmt");
  if (named && text.empty()) return Seconds(0);
  const bool behind = take_word(text, "-");
  if (!behind && !take_word(text, "+")) return std::nullopt;
  const std::string_view digits = take_any(text, numerals);
  const int hours = small_number(digits.substr(0, 2));
  int minutes = digits.size() > 2 ? small_number(digits.substr(2)) : 0;
  if (take_word(text, ":")) minutes = small_number(take_any(text, numerals));
  take_word(text = trim(text), "utc");
  if (!text.empty() || hours < 0 || hours > 14 || minutes < 0 || minutes > 59) return std::nullopt;
  return Seconds((behind ? -60 : 60) * (60 * hours + minutes));
}

bool read_clock(std::string_view text, Timestamp& stamp) {
  int hours = small_number(take_any(text, numerals));
  take_word(text, ":");
  const int minutes = small_number(take_any(text, numerals));
  const bool has_seconds = take_word(text, ":");
  std::string written(has_seconds ? take_any(text, "0123456789.,") : "0");
  std::ranges::replace(written, ',', '.');
  const auto seconds = parse_number(written);
  text = trim(text);
  const bool afternoon = take_word(text, "pm");
  const bool of_twelve = afternoon || take_word(text, "am");
  if (hours < 0 || minutes < 0 || !seconds || (of_twelve && hours > 12)) return false;
  // Alone, "1:30" could be hours and minutes, or minutes and seconds.
  if (!has_seconds && !of_twelve && !stamp.has_date()) return false;
  if (stamp.has_date() && (hours > 24 || minutes > 59 || *seconds >= 61)) return false;
  if (of_twelve) hours = hours % 12 + (afternoon ? 12 : 0);
  stamp.clock = Seconds(3600 * hours + 60 * minutes + *seconds);
  stamp.zone = read_zone(text);
  return stamp.zone || text.empty();
}

// ISO 8601's basic form gets the punctuation of its extended one.
std::string punctuated(std::string text) {
  if (text.size() < 15 || text.find_first_not_of(numerals) != 8 || text[8] != 't') return text;
  if (text[11] != ':') text.insert(13, ":").insert(11, ":");
  return text.insert(6, "-").insert(4, "-");
}

}  // namespace

std::optional<Timestamp> parse_timestamp(std::string_view text) {
  if (text.size() > longest_timestamp) return std::nullopt;
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  const std::string lower = punctuated(lower_case(trim(text)));
  const std::string_view whole = lower;
  const std::size_t colon = whole.find(':');
  if (colon == std::string_view::npos || colon == 0) return std::nullopt;
  std::size_t clock = whole.find_last_not_of(numerals, colon - 1) + 1;
  // In an access log, the first colon follows the year.
  if (clock > 0 && colon - clock == 4) clock = colon + 1;
  Timestamp stamp;
  read_date(whole.substr(0, clock), stamp);
  if ((clock > 0 && !stamp.has_date()) || !read_clock(whole.substr(clock), stamp)) {
    return std::nullopt;
  }
  return stamp;
}

}  // namespace millrace::sim
