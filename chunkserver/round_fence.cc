#include "millrace/chunkserver/round_fence.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/disk/rebuild.h"

namespace millrace::chunkserver {
namespace {

constexpr std::string_view round_marks_key = "rounds";

proto::RoundMarks raised_to(proto::RoundMarks marks, const proto::RoundMarks& raised) {
  if (raised.checked() > 0) *marks.mutable_doubtful() = raised.doubtful();
  marks.set_fenced(std::max(marks.fenced(), raised.fenced()));
  marks.set_checked(std::max(marks.checked(), raised.checked()));
  marks.set_collected(std::max(marks.collected(), raised.collected()));
  return marks;
}

}  // namespace

// A store that has lost its marks counts as stale, which is the safe side.
RoundFence::RoundFence(Store& store, net::WorkerPool& disk) : store_(store), disk_(disk) {
  const auto stored = store.get_meta(round_marks_key);
  if (stored && !marks_.ParseFromString(*stored)) marks_.Clear();
}

// A rebuild that has lost records may have undone deletions, also while the server runs. The store
// then counts as never checked, until a check that was begun after the coordinator had been told.
Task<Result<proto::MarkRoundReply>> RoundFence::mark(proto::RoundMarks raised) {
  const auto lock = co_await mutex_.lock();
  const auto loss = co_await disk_.run([&] { return store_.get_meta(disk::loss_key); });
  if (!loss) co_return loss.error();
  if (!loss->empty()) {
    marks_.clear_checked();
    if (*loss != reported_loss_) raised.clear_checked();
  }
  const bool ends_loss = !loss->empty() && raised.checked() > 0;
  const proto::RoundMarks marks = raised_to(marks_, raised);
  if (marks.SerializeAsString() != marks_.SerializeAsString()) {
    const Status saved = co_await disk_.run([&] { return save(marks, ends_loss); });
    if (!saved) co_return saved.error();
    marks_ = marks;
  }
  reported_loss_ = *loss;
  proto::MarkRoundReply reply;
  *reply.mutable_marks() = marks_;
  reply.mutable_writing()->Add(writing_.begin(), writing_.end());
  co_return reply;
}

Status RoundFence::save(const proto::RoundMarks& marks, bool ends_loss) {
  // This syncs the earlier deletions, so no power cut brings back a shard that a check found gone.
  Status status = store_.drop({});
  if (status) status = store_.put_meta(round_marks_key, marks.SerializeAsString());
  if (status && ends_loss) status = store_.put_meta(disk::loss_key, "");
  return status;
}

Status RoundFence::check_in_time(const proto::Video& video) const {
  if (video.begun_in_round() == 0 || video.begun_in_round() >= marks_.fenced()) return {};
  coverage::mark<"a round's fence refuses a late shard">();
  return upload_given_up();
}

std::shared_ptr<void> RoundFence::writing(std::uint64_t upload) {
  return {nullptr, [this, entry = writing_.insert(upload)](void*) { writing_.erase(entry); }};
}

}  // namespace millrace::chunkserver
