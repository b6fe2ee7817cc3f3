#include "millrace/client/player/reporter.h"

namespace millrace::player {

void Reporter::send(const proto::ViewingReport& report) {
  if (cluster_.loop().abandoned()) return;
  ceiling();
  rpc::Peer& coordinator = cluster_.coordinator();
  const bool awaits_reply = call_ && &call_->peer() == &coordinator;
  if (report.finished() || report.ladder_bit_per_s().empty() || awaits_reply) {
    coordinator.send_one_way(proto::report_viewing, report);
  } else if (!coordinator.suspect()) {
    call_ = coordinator.start(proto::report_viewing, report, completions_, 0);
  }
}

double Reporter::ceiling() {
  completions_.tags.clear();
  if (!call_ || !call_->done()) return ceiling_;
  proto::ViewingAdvice advice;
  if (call_->outcome() && advice.ParseFromString(call_->body())) {
    ceiling_ = advice.has_ceiling_bit_per_s() ? advice.ceiling_bit_per_s() : policy::no_ceiling;
  }
  call_.reset();
  return ceiling_;
}

}  // namespace millrace::player
