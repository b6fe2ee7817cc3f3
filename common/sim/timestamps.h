// Clock times and dates, as logs and spreadsheets write them.
#pragma once

#include <optional>
#include <string_view>

#include "millrace/common/base/units.h"

namespace millrace::sim {

struct Timestamp {
  // Days since 1970, with 1/2/2024 read as day and month, and as month and day. They are equal if
  // the date has only one reading, and both are absent if there is no date.
  std::optional<int> day_if_dmy{};
  std::optional<int> day_if_mdy{};
  Seconds clock{};                // Without a date, it may exceed a day.
  std::optional<Seconds> zone{};  // Ahead of UTC.

  [[nodiscard]] bool has_date() const { return day_if_dmy || day_if_mdy; }
};

// "22:13:20.5", "10:13:20 PM", "2023-11-14T22:13:20Z", "20231114T221320Z", "14.11.2023 22:13",
// "14/Nov/2023:22:13:20 +0100" or "Tue, 14 Nov 2023 22:13:20 GMT".
std::optional<Timestamp> parse_timestamp(std::string_view text);

}  // namespace millrace::sim
