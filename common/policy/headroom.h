// How many more viewers the servers can carry, by their bit rates. A backlog shows overload only
// once it has come, so a crowd that arrives together would pass admission_wait() as a whole.
#pragma once

#include <algorithm>

namespace millrace::policy {

// In bits a second. A tenth of the capacity is kept back: viewers fill their buffers with it, and
// it evens out the chance differences between servers.
inline double headroom(double capacity, double demand) {
  return std::max(0.9 * capacity - demand, 0.0);
}

}  // namespace millrace::policy
