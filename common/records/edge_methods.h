// The coordinator's methods for the edge tier, and what its counts come to.
#pragma once

#include <optional>

#include "millrace/common/policy/edge_holdings.h"
#include "millrace/common/rpc/methods.h"
#include "millrace/proto/edges.pb.h"

namespace millrace::proto {

inline constexpr Method<LeaseEdgeRequest, LeaseEdgeReply> lease_edge{130, "lease_edge", Role::read};
inline constexpr Method<ReleaseEdgeRequest, Empty> release_edge{131, "release_edge", Role::read};
inline constexpr Method<EdgeStatusRequest, EdgeStatusReply> edge_status{132, "edge_status",
                                                                        Role::read};
inline constexpr Method<PlanEdgesRequest, Empty> plan_edges{133, "plan_edges", Role::admin};

}  // namespace millrace::proto

namespace millrace::records {

inline policy::EdgeSize edge_size_of(const proto::ServerState& state) {
  constexpr std::uint32_t most_streams = 1024;
  policy::EdgeSize size{.slots = state.edge_slots(),
                        .streams = std::clamp(state.load().throttle().streams(), 1U, most_streams)};
  if (state.edge_bytes() > 0) size.bytes = state.edge_bytes();
  return size;
}

// What was counted between two moments.
inline proto::EdgeCounts counts_between(const proto::EdgeCounts& before, proto::EdgeCounts after) {
  after.set_seconds(after.seconds() - before.seconds());
  after.set_requests(after.requests() - before.requests());
  after.set_losses(after.losses() - before.losses());
  after.set_handovers(after.handovers() - before.handovers());
  after.set_copies(after.copies() - before.copies());
  after.set_copied_bytes(after.copied_bytes() - before.copied_bytes());
  after.set_failed_copies(after.failed_copies() - before.failed_copies());
  after.set_evictions(after.evictions() - before.evictions());
  after.set_edge_bytes(after.edge_bytes() - before.edge_bytes());
  after.set_origin_bytes(after.origin_bytes() - before.origin_bytes());
  return after;
}

// The share of viewings that found no edge. None if there were no viewings.
inline std::optional<double> loss_of(const proto::EdgeCounts& counts) {
  if (counts.requests() == 0) return std::nullopt;
  return static_cast<double>(counts.losses()) / static_cast<double>(counts.requests());
}

// The share of the readers' bytes that the origins were spared, less what they sent for copies.
inline std::optional<double> offload_of(const proto::EdgeCounts& counts) {
  const auto read = static_cast<double>(counts.edge_bytes() + counts.origin_bytes());
  if (read == 0) return std::nullopt;
  return 1 - static_cast<double>(counts.origin_bytes() + counts.copied_bytes()) / read;
}

}  // namespace millrace::records
