#include "millrace/common/transfer/holder_selector.h"

#include "millrace/common/records/records.h"

namespace millrace::transfer {

HolderSelector::HolderSelector(cluster::Cluster& cluster, const ReadSource& source,
                               const policy::RoutingPolicy& routing)
    : cluster_(cluster), source_(source), routing_(routing) {}

Task<proto::RouteReply> HolderSelector::route(proto::RouteRequest request, bool alone) {
  const std::size_t needed = source_.copy->coder.code().data;
  if (source_.edge) {  // It has just the shards that are needed.
    proto::RouteReply all;
    for (std::size_t i = 0; i < needed * request.stripes_size(); ++i) {
      all.add_shards(static_cast<std::uint32_t>(i % needed));
    }
    co_return all;
  }
  // The coordinator is offered those it said were down as well, since they may be back.
  const bool coordinator_listens = !alone && !cluster_.coordinator().suspect();
  if (offer(request, coordinator_listens ? Health::reported_down : Health::good, {}) < needed) {
    offer(request, Health::failing, {});
  }
  const auto is_up = [&](const auto& each) {
    return health(ShardIndex(each.shard())) == Health::good;
  };
  const std::size_t up = routing_.extra > 0 ? std::ranges::count_if(request.holders(), is_up) : 0;
  request.set_needed(static_cast<std::uint32_t>(routing_.chunks_to_ask_for(needed, up)));
  Result<proto::RouteReply> reply;
  if (alone) {
    reply = cluster_.route_alone(request);
  } else {
    reply = co_await cluster_.route(std::move(request));
  }
  if (!reply) co_return proto::RouteReply();
  kept_.assign(reply->kept().begin(), reply->kept().end());
  co_return std::move(*reply);
}

std::vector<ShardIndex> HolderSelector::more(const proto::RouteRequest::Stripe& stripe,
                                             std::size_t count, const ShardSet& tried) {
  std::vector<ShardIndex> chosen;
  if (source_.edge) return chosen;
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
      chosen.emplace_back(shard);
      taken.set(shard);
      if (routing_.once_a_viewing && std::ranges::count(kept_, shard) == 0) kept_.push_back(shard);
    }
  }
  return chosen;
}

void HolderSelector::avoid_for_good(ShardIndex shard) {
  avoided_.set(shard);
  std::erase(kept_, shard);
}

void HolderSelector::back_off(ShardIndex shard) {
  cluster_.path_to(holder(shard)).note_late(steady_now());
}

void HolderSelector::replace(ShardIndex shard) {
  back_off(shard);
  std::erase(kept_, shard);
}

ShardSet HolderSelector::healthy_shards() {
  ShardSet good;
  for (std::size_t shard = 0; shard < width(); ++shard) {
    good[shard] = health(ShardIndex(shard)) == Health::good;
  }
  return good;
}

std::size_t HolderSelector::width() const {
  const Code code = source_.copy->coder.code();
  return source_.edge ? code.data : code.width();
}

ServerId HolderSelector::holder(ShardIndex shard) const {
  if (source_.edge) return ServerId{source_.edge->edge()->server().id()};
  return ServerId{source_.copy->record.copies(0).shards(shard).server()};
}

HolderSelector::Health HolderSelector::health(ShardIndex shard) {
  const ServerId server = holder(shard);
  const rpc::Peer* peer = cluster_.peer(server);
  if (peer == nullptr) return Health::lost;
  const bool damaged = source_.copy->record.copies(0).shards(shard).damaged();
  const bool late = is_backed_off(shard) && has_stand_ins(shard);
  if (damaged || late || avoided_[shard] || peer->suspect()) return Health::failing;
  return cluster_.known().find(server)->up() ? Health::good : Health::reported_down;
}

bool HolderSelector::is_backed_off(ShardIndex shard) {
  return cluster_.path_to(holder(shard)).avoids(steady_now()) &&
         std::ranges::count(kept_, std::uint32_t{shard}) == 0;
}

// Whether k holders that are not late would serve about as soon as this one.
bool HolderSelector::has_stand_ins(ShardIndex late) {
  const auto finish = [&](ShardIndex shard) {
    const proto::ServerLoad load = cluster_.known().load(holder(shard), steady_now());
    return Seconds(load.workload_s()) +
           records::speed_of(load).mean_service(source_.copy->chunk_size(0));
  };
  std::size_t stand_ins = 0;
  for (std::size_t i = 0; i < width(); ++i) {
    const ShardIndex other(i);
    if (is_backed_off(other) || health(other) != Health::good) continue;
    if (policy::PathBackoff::can_stand_in(finish(other), finish(late))) ++stand_ins;
  }
  return stand_ins >= source_.copy->coder.code().data;
}

// Sets the request's holders, and returns how many they are.
std::size_t HolderSelector::offer(proto::RouteRequest& request, Health worst,
                                  const ShardSet& except) {
  request.set_routing(std::string(routing_.name));
  request.mutable_kept()->Assign(kept_.begin(), kept_.end());
  request.clear_holders();
  for (std::uint32_t shard = 0;
       const proto::Shard& placed : source_.copy->record.copies(0).shards()) {
    if (!except[shard] && health(ShardIndex(shard)) <= worst) {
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
