#include "millrace/common/cluster/ask_holders.h"

#include "millrace/common/records/lease_methods.h"
#include "millrace/common/records/records.h"

namespace millrace::cluster {
namespace {

constexpr Seconds holders_patience{2};

struct AskedHolder {
  std::unique_ptr<rpc::Call> call;
  bool of_first_copy;  // A copy at a site is removed when its reservation ends.

  [[nodiscard]] bool pending() const { return !call->done(); }
  [[nodiscard]] bool at_work() const { return pending() && !call->peer().silent(); }
  [[nodiscard]] bool vouches() const { return answer().held() && !answer().removed(); }
  [[nodiscard]] bool objects() const { return of_first_copy && answer().removed(); }

  [[nodiscard]] proto::ShardStanding answer() const {
    proto::ShardStanding standing;
    if (!call->done()) return standing;
    if (!call->outcome()) {
      standing.set_held(rpc::is_no_such_method(call->outcome().error()));
    } else if (!standing.ParseFromString(call->body())) {
      standing.Clear();
    }
    return standing;
  }
};

}  // namespace

Task<bool> holders_vouch_for(Cluster& cluster, proto::Video video) {
  rpc::CompletionQueue completions;
  std::vector<AskedHolder> asked;
  records::for_each_shard(video, [&](ShardId id, const proto::Shard& shard) {
    rpc::Peer* holder = cluster.peer(ServerId{shard.server()});
    if (holder == nullptr || asked.size() == Code::max_width) return;
    asked.push_back({holder->start(proto::shard_standing, records::record_of(id), completions, 0),
                     id.upload == records::upload_of(video)});
  });
  const auto any = [&](auto is_so) { return std::ranges::any_of(asked, is_so); };
  // A silent holder is waited for only while no other has vouched.
  for (const Seconds until = steady_now() + holders_patience; steady_now() < until;) {
    if (any(&AskedHolder::objects)) break;
    if (!any(any(&AskedHolder::vouches) ? &AskedHolder::at_work : &AskedHolder::pending)) break;
    co_await completions.signal.wait(until);
  }
  co_return any(&AskedHolder::vouches) && !any(&AskedHolder::objects);
}

}  // namespace millrace::cluster
