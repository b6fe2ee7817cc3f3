// The flags that set a chunk server's throttle and scheduling, for the server itself and for
// whatever starts one.
#pragma once

#include <string>
#include <vector>

#include "millrace/common/policy/scheduling.h"
#include "millrace/common/policy/throttle.h"
#include "millrace/common/program/flags.h"

namespace millrace::flags {

struct QueueSettings {
  policy::Throttle throttle{};
  const policy::SchedulingPolicy* scheduling = policy::scheduling_policies().data();

  bool operator==(const QueueSettings&) const = default;
};

// One of the flags: its help, and how its value changes the settings.
struct QueueFlag {
  std::string name;
  std::string placeholder;
  std::string help;
  Status (*apply)(std::string_view value, QueueSettings& settings);
};

std::span<const QueueFlag> queue_flags();

void declare(Flags& flags, QueueSettings& settings);

// The words on a command line that give these settings.
std::vector<std::string> arguments_for(const QueueSettings& settings);

// A time of a second or more, or "never".
Result<Seconds> parse_scrub_period(std::string_view text);

}  // namespace millrace::flags
