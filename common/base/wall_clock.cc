#include "millrace/common/base/wall_clock.h"

#include <fmt/chrono.h>

#include <ctime>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace {

std::string format_moment(Seconds moment) {
  return fmt::format("{:%FT%TZ}", fmt::gmtime(static_cast<std::time_t>(moment.count())));
}

Result<Seconds> parse_moment(std::string_view text) {
  const std::string written(trim(text));
  for (const char* format : {"%FT%T", "%F %T", "%FT%R", "%F %R", "%F"}) {
    std::tm parts{};
    const char* rest = ::strptime(written.c_str(), format, &parts);
    if (rest == nullptr) continue;
    const bool local = *rest == '\0';
    if (!local) rest = ::strptime(rest, "%z", &parts);
    const std::chrono::year_month_day date{std::chrono::year(1900 + parts.tm_year),
                                           std::chrono::month(1 + parts.tm_mon),
                                           std::chrono::day(parts.tm_mday)};
    if (rest == nullptr || *rest != '\0' || !date.ok()) break;
    const long offset = parts.tm_gmtoff;
    parts.tm_isdst = -1;
    return Seconds(local ? std::mktime(&parts) : ::timegm(&parts) - offset);
  }
  return make_error(ErrorCode::invalid, "{} is not a moment; write it as in 2030-01-31T20:00Z",
                    quote(text));
}

}  // namespace millrace
