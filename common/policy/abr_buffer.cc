// BBA, from Huang and others, "A Buffer-Based Approach to Rate Adaptation" (2014): the lowest
// rendition while the buffer is within a reservoir, rising evenly to the top across a cushion.
#include "millrace/common/policy/abr.h"

namespace millrace::policy {

std::size_t by_buffer(const AbrInput& input) {
  // A player with a short buffer could otherwise never reach the top.
  const Seconds reservoir = std::min(Seconds(5), input.buffer_limit / 4);
  const Seconds cushion = 2 * reservoir;
  if (input.buffer <= reservoir) return 0;
  const auto top = static_cast<double>(input.ladder.renditions() - 1);
  return static_cast<std::size_t>(top * std::min((input.buffer - reservoir) / cushion, 1.0));
}

}  // namespace millrace::policy
