// A viewing's claim on a stream of an edge.
#pragma once

#include "millrace/common/net/task_group.h"
#include "millrace/common/records/edge_methods.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace::transfer {

struct LeaseTerms {
  std::uint64_t viewing = fresh_seed();
  std::uint64_t seed = fresh_seed();  // Decides which edge.
  Seconds pause{};                    // How long the viewing may have nothing to ask for.
  bool whole_viewing = true;          // Otherwise more will be taken for it, and it is not ended.
};

// It is renewed for as long as it exists, and then ended.
class EdgeLease {
 public:
  // Never fails: with no edges, none free or no coordinator in reach, the lease has no edge.
  static Task<std::shared_ptr<EdgeLease>> take(cluster::Cluster& cluster, const StoredVideo& video,
                                               LeaseTerms terms);

  EdgeLease(cluster::Cluster& cluster, const LeaseTerms& terms)
      : cluster_(cluster), terms_(terms), renewal_(cluster.loop()) {}
  ~EdgeLease();

  // Null if there is no edge, or no longer.
  [[nodiscard]] rpc::Peer* peer() const { return peer_; }

  // As it was granted; null if none was.
  [[nodiscard]] const proto::ServerLoad* edge() const;
  [[nodiscard]] std::uint64_t stream_draw() const { return granted_.stream_draw(); }

  // The coordinator counted this viewing, and had no edge for it.
  [[nodiscard]] bool lost() const { return lost_; }
  [[nodiscard]] bool handed_over() const { return handed_over_; }

  // These free the edge: the viewer has all that it needs, or has to turn to the origins.
  void end() { release(false); }
  void hand_over() { release(true); }

 private:
  void release(bool handed_over);

  cluster::Cluster& cluster_;
  LeaseTerms terms_;
  proto::LeaseEdgeRequest request_;
  proto::LeaseEdgeReply granted_;
  rpc::Peer* peer_ = nullptr;
  bool lost_ = false;
  bool handed_over_ = false;
  net::TaskGroup renewal_;
};

}  // namespace millrace::transfer
