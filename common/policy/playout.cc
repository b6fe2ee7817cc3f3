#include "millrace/common/policy/playout.h"

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::policy {

Result<Fetch> parse_fetch(std::string_view text) {
  if (lower_case(text) == "ahead") return Fetch::ahead;
  if (lower_case(text) == "sequential") return Fetch::sequential;
  return make_error(ErrorCode::invalid, "{} is neither ahead nor sequential", quote(text));
}

Playout::Playout(std::span<const Seconds> offsets, PlayoutRules rules, Seconds start)
    : offsets_(offsets),
      buffer_(rules.buffer),
      fetch_(rules.fetch),
      start_(start),
      origin_(start + rules.startup_delay),
      arrived_(offsets.size()) {}

Seconds Playout::next_request() const {
  if (requested_ == offsets_.size()) return forever;
  if (fetch_ == Fetch::sequential && requested_ > playable_) return forever;
  // Even a buffer shorter than the start-up delay has the whole delay to fetch its first picture.
  if (offsets_[requested_] == offsets_.front()) return start_;
  const Seconds playhead = offsets_[requested_] - buffer_;
  if (playhead > offsets_[playable_]) return forever;
  return std::max(start_, origin_ + playhead);
}

Seconds Playout::arrive(std::size_t stripe, Seconds now) {
  check(stripe < requested_ && !arrived_[stripe], "a stripe arrives once, after it was asked for");
  arrived_[stripe] = true;
  if (stripe != playable_) return Seconds(0);
  while (playable_ < requested_ && arrived_[playable_]) ++playable_;
  const Seconds waited = std::max(now - deadline(stripe), Seconds(0));
  stall_ += waited;
  origin_ += waited;
  return waited;
}

Seconds Playout::position(Seconds now) const {
  return complete() ? now - origin_ : std::min(now - origin_, offsets_[playable_]);
}

}  // namespace millrace::policy
