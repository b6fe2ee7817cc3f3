#include "millrace/common/policy/throttle.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <vector>

namespace millrace::policy {

std::string describe(const Throttle& throttle) {
  if (throttle.unlimited()) return "unlimited";
  std::vector<std::string> parts;
  if (throttle.per_byte > Seconds(0)) parts.push_back(format_rate(1 / throttle.per_byte.count()));
  if (throttle.shift > Seconds(0)) parts.push_back(format_duration(throttle.shift));
  if (throttle.exponential_mean > Seconds(0)) {
    parts.push_back(fmt::format("Exp({})", format_duration(throttle.exponential_mean)));
  }
  return fmt::format("{}{}", fmt::join(parts, " + "),
                     throttle.streams > 1 ? fmt::format(" in {} streams", throttle.streams) : "");
}

}  // namespace millrace::policy
