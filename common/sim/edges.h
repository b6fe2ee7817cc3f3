// The simulated edges: policy::EdgeTier, a queue for each edge, and copies that come from the
// origins behind their viewers.
#pragma once

#include <unordered_map>

#include "millrace/common/policy/edge_tier.h"
#include "millrace/common/policy/stripe_router.h"
#include "millrace/common/sim/run.h"
#include "millrace/common/sim/server_queues.h"

namespace millrace::sim {

// Call it in the order of time. It writes its losses and copies into the run. In a world without
// edges, nobody has a stream and nothing is lost.
class Edges {
 public:
  // The copies of the world's plan, if it has one, are there from the start.
  Edges(const World& world, ServerQueues& origins, Run& run);

  bool assign_stream(std::size_t viewer, Seconds now);  // Returns whether an edge took the viewer.
  void release_stream(std::size_t viewer);

  // Returns false if the viewer has no edge, or no longer. Otherwise the id comes back from pop().
  bool send(std::size_t viewer, policy::ChunkRequest request, Seconds now);
  void cancel_if(std::size_t viewer, const std::function<bool(std::uint64_t id)>& unwanted);
  [[nodiscard]] Seconds next_finish() const { return queues_.next_finish(); }
  std::uint64_t pop() { return queues_.pop(); }

  // Returns the ids of the requests that die with the edge, if the event kills it.
  std::vector<std::uint64_t> apply(const Event& event);

  // For what leaves an origin's queue, sent or not. Returns false if it is no chunk of a copy.
  bool take_for_copy(std::uint64_t id, bool sent, Seconds now);

  // How many edges hold each video. Empty without edges.
  [[nodiscard]] std::vector<std::size_t> copies() const;

 private:
  struct Transfer {
    std::size_t edge;
    std::size_t video;
    std::size_t next_stripe = 0;
    std::size_t awaited = 0;  // Chunks.
  };
  struct EdgeViewer {
    policy::EdgeStream assigned;
    std::uint64_t stream_draw;
  };
  using Transfers = std::unordered_map<std::uint64_t, Transfer>;

  void carry_on(Transfers::iterator transfer, Seconds now);
  void give_up(Transfers::iterator transfer);

  const World& world_;
  ServerQueues& origins_;
  Run& run_;
  policy::EdgeTier tier_;
  ServerQueues queues_;
  std::unordered_map<std::size_t, EdgeViewer> viewers_at_edges_;  // By viewer.
  std::vector<std::vector<std::size_t>> on_disk_;  // The videos of the edges that are dead.
  Transfers transfers_;                            // By the id of their requests.
  std::uint64_t transfers_begun_ = 0;
  policy::StripeRouter stripe_router_;
};

}  // namespace millrace::sim
