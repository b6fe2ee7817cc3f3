// The highest rendition that the recent throughput can carry.
#include "millrace/common/policy/abr.h"

namespace millrace::policy {

std::size_t by_throughput(const AbrInput& input) {
  return highest_within(input.ladder.bitrates, estimate_throughput(input.samples));
}

}  // namespace millrace::policy
