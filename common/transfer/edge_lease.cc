#include "millrace/common/transfer/edge_lease.h"

#include "millrace/common/records/records.h"

namespace millrace::transfer {
namespace {

constexpr Seconds lease_patience{1};
constexpr Seconds between_renewals{1};

// The coordinator may have changed, so this asks, and does not merely tell the last one.
Task<> keep_renewing(cluster::Cluster& cluster, proto::LeaseEdgeRequest request) {
  while (true) {
    co_await net::sleep_for(between_renewals);
    static_cast<void>(co_await cluster.ask(proto::lease_edge, request, {.timeout = lease_patience},
                                           cluster::Retry::one_round));
  }
}

}  // namespace

Task<std::shared_ptr<EdgeLease>> EdgeLease::take(cluster::Cluster& cluster,
                                                 const StoredVideo& video, LeaseTerms terms) {
  const auto lease = std::make_shared<EdgeLease>(cluster, terms);
  if (!video.nearby.empty()) co_return lease;  // An edge may be farther than was promised.
  if (!video.edges || cluster.coordinator().suspect()) co_return lease;
  proto::LeaseEdgeRequest& request = lease->request_;
  request.set_viewing(terms.viewing);
  request.set_upload(number_of(records::upload_of(video.record)));
  request.set_seed(terms.seed);
  request.set_pause_s(terms.pause.count());
  auto reply = co_await cluster.ask(proto::lease_edge, request, {.timeout = lease_patience},
                                    cluster::Retry::one_round);
  lease->lost_ = reply && reply->holders().empty();
  if (!reply || lease->lost_) co_return lease;

  lease->granted_ = std::move(*reply);
  lease->peer_ = cluster.peer(lease->edge()->server());
  request.mutable_held()->set_edge(lease->edge()->server().id());
  request.mutable_held()->set_stream(lease->granted_.stream());
  lease->renewal_.spawn(keep_renewing(cluster, request));
  co_return lease;
}

EdgeLease::~EdgeLease() {
  if (terms_.whole_viewing && !cluster_.loop().abandoned()) end();
}

const proto::ServerLoad* EdgeLease::edge() const {
  return granted_.holders().empty() ? nullptr : &granted_.holders(0);
}

void EdgeLease::release(bool handed_over) {
  if (std::exchange(peer_, nullptr) == nullptr) return;
  handed_over_ = handed_over;
  renewal_.cancel();
  proto::ReleaseEdgeRequest release;
  release.set_viewing(request_.viewing());
  release.set_upload(request_.upload());
  release.set_handed_over(handed_over);
  cluster_.coordinator().send_one_way(proto::release_edge, release);
}

}  // namespace millrace::transfer
