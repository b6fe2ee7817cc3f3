#include "millrace/coordinator/edges/edge_leases.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t most_viewings_remembered = 200'000;
constexpr Seconds viewings_remembered_for{6 * 3600};
constexpr Seconds longest_pause{600};

}  // namespace

policy::EdgeTier::Answer EdgeLeases::lease(const proto::LeaseEdgeRequest& request,
                                           std::size_t video, rpc::ConnectionId connection,
                                           bool may_swap, Seconds now) {
  const Key key{request.viewing(), request.upload()};
  const auto [entry, is_new] = by_key_.try_emplace(key);
  if (is_new) entry->second = viewings_.insert(viewings_.begin(), {key});
  viewings_.splice(viewings_.begin(), viewings_, entry->second);
  Viewing& viewing = *entry->second;
  viewing.heard = now;

  policy::EdgeTier::Answer answer;
  proto::EdgeCounts& counts = tier_state_.counts;
  if (const auto lease = leases_.find(key); lease != leases_.end()) {
    answer.assigned = lease->second.assigned;
  } else if (viewing.at_origins) {
    return answer;
  } else if (request.has_held()) {
    answer.assigned = reclaim_stream(request.held(), video);
  } else if (is_new) {
    answer = tier_state_.tier.request(video, request.seed(), may_swap);
    viewing.at_origins = !answer.assigned;
    counts.set_requests(counts.requests() + 1);
    counts.set_losses(counts.losses() + (answer.assigned ? 0 : 1));
  } else {
    answer.assigned = tier_state_.tier.reassign_stream(video, request.seed());
    viewing.at_origins = !answer.assigned;
    counts.set_handovers(counts.handovers() + (answer.assigned ? 0 : 1));
  }
  const Seconds pause =
      request.pause_s() > 0 ? std::min(Seconds(request.pause_s()), longest_pause) : Seconds(0);
  if (answer.assigned) leases_[key] = {*answer.assigned, video, connection, now + pause + idle_};
  return answer;
}

std::optional<policy::EdgeStream> EdgeLeases::reclaim_stream(
    const proto::LeaseEdgeRequest::Held& held, std::size_t video) {
  const auto number = tier_state_.open_edge(ServerId{held.edge()});
  if (!number) return std::nullopt;
  const policy::Holdings::Edge& edge = tier_state_.holdings().edges()[*number];
  if (!edge.offers(video) || held.stream() >= edge.size.streams || edge.watched[held.stream()]) {
    return std::nullopt;
  }
  return tier_state_.holdings().assign_stream(*number, video, held.stream());
}

void EdgeLeases::release(const proto::ReleaseEdgeRequest& request) {
  const Key key{request.viewing(), request.upload()};
  if (const auto lease = leases_.extract(key))
    tier_state_.holdings().release_stream(lease.mapped().assigned);
  const auto entry = by_key_.find(key);
  if (entry == by_key_.end()) return;
  if (!request.handed_over()) {
    viewings_.erase(entry->second);
    by_key_.erase(entry);
  } else if (!std::exchange(entry->second->at_origins, true)) {
    tier_state_.counts.set_handovers(tier_state_.counts.handovers() + 1);
  }
}

void EdgeLeases::end_idle(Seconds now) {
  end_if([&](const Lease& lease) { return lease.ends < now; });
  while (!viewings_.empty() && (viewings_.size() > most_viewings_remembered ||
                                viewings_.back().heard < now - viewings_remembered_for)) {
    by_key_.erase(viewings_.back().key);
    viewings_.pop_back();
  }
}

void EdgeLeases::end_for_connection(rpc::ConnectionId connection) {
  end_if([&](const Lease& lease) { return lease.connection == connection; });
}

void EdgeLeases::end_for_edge(std::size_t edge) {
  end_if([&](const Lease& lease) { return lease.assigned.edge == edge; });
}

void EdgeLeases::end_for_video(std::size_t video) {
  end_if([&](const Lease& lease) { return lease.video == video; });
}

void EdgeLeases::end_if(const std::function<bool(const Lease&)>& over) {
  std::erase_if(leases_, [&](const auto& entry) {
    if (!over(entry.second)) return false;
    tier_state_.holdings().release_stream(entry.second.assigned);
    return true;
  });
}

}  // namespace millrace::coordinator
