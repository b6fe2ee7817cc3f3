#include "millrace/common/transfer/holder_selector.h"

namespace millrace::transfer {

HolderSelector::HolderSelector(cluster::Cluster& cluster, const StoredVideo& video,
                               const policy::RoutingPolicy& routing)
    : cluster_(cluster), video_(video), routing_(routing), avoided_(video.coder.code().width()) {}

Task<proto::RouteReply> HolderSelector::route(proto::RouteRequest request, bool alone) {
  const std::size_t needed = video_.coder.code().data;
  request.set_needed(static_cast<std::uint32_t>(needed));
  // The coordinator is offered those it said were down as well, since they may be back.
  const bool coordinator_listens = !alone && !cluster_.coordinator().suspect();
  if (offer(request, coordinator_listens ? Health::reported_down : Health::good, {}) < needed) {
    offer(request, Health::failing, {});
  }
  auto reply = alone ? cluster_.route_alone(request) : co_await cluster_.route(std::move(request));
  if (!reply) co_return proto::RouteReply();
  kept_.assign(reply->kept().begin(), reply->kept().end());
  co_return std::move(*reply);
}

std::vector<std::size_t> HolderSelector::more(const proto::RouteRequest::Stripe& stripe,
                                              std::size_t count, const ShardSet& tried) {
  std::vector<std::size_t> chosen;
  ShardSet taken = tried;
  for (const Health worst : {Health::good, Health::reported_down, Health::failing}) {
    proto::RouteRequest request;
    const std::size_t needed = std::min(count - chosen.size(), offer(request, worst, taken));
    if (needed == 0) continue;
    request.set_needed(static_cast<std::uint32_t>(needed));
    *request.add_stripes() = stripe;
    const auto reply = cluster_.route_alone(request);
    check(static_cast<bool>(reply), "the holders on offer are known");
    for (const std::uint32_t shard : reply->shards()) {
      chosen.push_back(shard);
      taken.set(shard);
      if (routing_.once_a_viewing && std::ranges::count(kept_, shard) == 0) kept_.push_back(shard);
    }
  }
  return chosen;
}

void HolderSelector::avoid_for_good(std::size_t shard) {
  avoided_[shard].until = forever;
  std::erase(kept_, shard);
}

void HolderSelector::back_off(std::size_t shard) {
  std::erase(kept_, shard);
  auto& [until, next_while] = avoided_[shard];
  if (steady_now() < until) return;  // Chunks that were late together count once.
  until = steady_now() + next_while;
  next_while = std::min(2 * next_while, longest_while);
}

ShardSet HolderSelector::healthy_shards() {
  ShardSet good;
  for (std::size_t shard = 0; shard < avoided_.size(); ++shard) {
    good[shard] = health(shard) == Health::good;
  }
  return good;
}

ServerId HolderSelector::holder(std::size_t shard) const {
  return ServerId{video_.record.copies(0).shards(static_cast<int>(shard)).server()};
}

HolderSelector::Health HolderSelector::health(std::size_t shard) {
  const rpc::Peer* peer = cluster_.peer(holder(shard));
  if (peer == nullptr) return Health::lost;
  if (video_.record.copies(0).shards(static_cast<int>(shard)).damaged()) return Health::failing;
  if (peer->suspect() || steady_now() < avoided_[shard].until) return Health::failing;
  return cluster_.known().find(holder(shard))->up() ? Health::good : Health::reported_down;
}

// Sets the request's holders, and returns how many they are.
std::size_t HolderSelector::offer(proto::RouteRequest& request, Health worst,
                                  const ShardSet& except) {
  request.set_routing(std::string(routing_.name));
  request.mutable_kept()->Assign(kept_.begin(), kept_.end());
  request.clear_holders();
  for (std::uint32_t shard = 0; const proto::Shard& placed : video_.record.copies(0).shards()) {
    if (!except[shard] && health(shard) <= worst) {
      auto& holder = *request.add_holders();
      holder.set_shard(shard);
      holder.set_server(placed.server());
      holder.set_fingerprint(cluster_.known().fingerprint(ServerId{placed.server()}));
      holder.set_planned_access(placed.planned_access());
    }
    ++shard;
  }
  return request.holders_size();
}

}  // namespace millrace::transfer
