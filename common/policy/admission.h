// Admission: in overload, tell a few new viewers to wait, so that the rest play on.
#pragma once

#include <span>

#include "millrace/common/policy/playout.h"
#include "millrace/common/policy/scheduling.h"
#include "millrace/common/policy/stripe_router.h"

namespace millrace::policy {

struct NewViewer {
  PlayoutRules rules;
  Seconds video_length{};
  std::size_t needed = 1;     // Chunks a stripe.
  Seconds segment = forever;  // How long one plays. It matters only to a sequential viewer.
};

// How long the newcomer should wait before it tries again; zero admits it.
// There are at least `needed` sources.
Seconds admission_wait(const NewViewer& newcomer, std::span<const ShardSource> sources,
                       const SchedulingPolicy& scheduling);

}  // namespace millrace::policy
