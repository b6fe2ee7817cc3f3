// Which viewing has which stream of which edge. A viewing is remembered after its lease has ended
// or was refused, so that it counts once however many requests it is made of.
#pragma once

#include <list>
#include <map>

#include "millrace/common/rpc/server.h"
#include "millrace/coordinator/edges/edge_state.h"

namespace millrace::coordinator {

class EdgeLeases {
 public:
  EdgeLeases(EdgeState& tier_state, Seconds idle) : tier_state_(tier_state), idle_(idle) {}

  // Grants or renews a lease. `video` is the requested video's number in EdgeState. The caller has
  // to wake the edges that the answer's swaps name.
  policy::EdgeTier::Answer lease(const proto::LeaseEdgeRequest& request, std::size_t video,
                                 rpc::ConnectionId connection, bool may_swap, Seconds now);
  void release(const proto::ReleaseEdgeRequest& request);

  // These free streams. A viewing that asks again gets another, if there is one.
  void end_idle(Seconds now);
  void end_for_connection(rpc::ConnectionId connection);
  void end_for_edge(std::size_t edge);
  void end_for_video(std::size_t video);

 private:
  using Key = std::pair<std::uint64_t, std::uint64_t>;  // The viewing and the upload.
  struct Viewing {
    Key key;
    bool at_origins = false;  // It is never offered an edge again.
    Seconds heard{};
  };
  struct Lease {
    policy::EdgeStream assigned;
    std::size_t video;
    rpc::ConnectionId connection;
    Seconds ends;
  };

  std::optional<policy::EdgeStream> reclaim_stream(const proto::LeaseEdgeRequest::Held& held,
                                                   std::size_t video);
  void end_if(const std::function<bool(const Lease&)>& over);

  EdgeState& tier_state_;
  Seconds idle_;
  std::list<Viewing> viewings_;  // The most recently heard first.
  std::map<Key, std::list<Viewing>::iterator> by_key_;
  std::map<Key, Lease> leases_;
};

}  // namespace millrace::coordinator
