#include "millrace/coordinator/servers/pools.h"

#include "millrace/common/base/log.h"
#include "millrace/common/base/names.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds between_regroupings{0.5};
constexpr Seconds longest_wait_for_regrouping{2};

}  // namespace

void Pools::start(net::Loop& loop, std::size_t size, Seconds repair_after) {
  size_ = size;
  repair_after_ = repair_after;
  for (const ServerId id : origins()) ++sizes_[of(id)];
  membership_.on_store_change.emplace_back([this](ServerId) { server_came_up_.notify(); });
  loop.spawn(keep_regrouping());
}

Task<> Pools::regroup() {
  if (!size_) co_return;
  const auto lock = co_await mutex_.lock();
  const std::vector<ServerId> servers = origins();
  std::vector<policy::PoolMember> members = as_members(servers);
  if (members == members_) co_return;

  const std::vector<policy::PoolNumber> pools = policy::form_pools(members, *size_);
  policy::PoolSizes sizes;
  for (std::size_t i = 0; i < servers.size(); ++i) {
    if (!members[i].leaving) ++sizes[pools[i]];
    if (std::exchange(members[i].pool, pools[i]) == pools[i]) continue;
    const auto join = [&](proto::Server& server) {
      server.set_pool(pools[i]);
      log::info("{} joins pool {}", server.name(), pools[i]);
    };
    const Status saved = co_await membership_.update(servers[i], join);
    if (!saved) co_return;  // The next regrouping tries again.
    if (catalog_.videos().empty()) continue;
    // A separate update. While the pool was being saved, backfill may have found nothing to move to
    // this server, and queued an update that clears the flag. Ours has to come after that one.
    const auto fill = [](proto::Server& server) { server.set_filling(true); };
    static_cast<void>(co_await membership_.update(servers[i], fill));
  }
  members_ = std::move(members);
  sizes_ = std::move(sizes);
  regrouped_.notify();
}

Task<> Pools::settled() {
  const Seconds until = steady_now() + longest_wait_for_regrouping;
  while (size_ && as_members(origins()) != members_ && steady_now() < until) {
    co_await regrouped_.wait(until);
  }
}

policy::PoolNumber Pools::of(ServerId server) const {
  if (!size_) return 0;
  const auto found = catalog_.servers().find(server);
  return found != catalog_.servers().end() ? found->second.pool() : 0;
}

policy::PoolNumber Pools::home(const proto::Copy& copy) const {
  if (!size_ || copy.shards().empty() || !copy.plan().empty()) return 0;
  std::vector<policy::PoolNumber> pools;
  for (const proto::Shard& shard : copy.shards()) pools.push_back(of(ServerId{shard.server()}));
  return policy::home_pool(pools, sizes_, copy.upload());
}

bool Pools::allow(ServerId server, const proto::Copy& copy) const {
  const policy::PoolNumber pool = home(copy);
  return pool == 0 || pool == of(server);
}

Error Pools::no_pool_for(Code code) const {
  const std::size_t size = size_.value_or(0);
  if (code.width() > size) {
    return make_error(ErrorCode::failed,
                      "the code {} needs {} servers, and a pool has {}; use a narrower code, such "
                      "as --code {}, or raise the coordinator's --pool-size",
                      format_code(code), code.width(), size, format_code(code_for(size)));
  }
  return make_error(ErrorCode::failed,
                    "no pool has the {} servers that are up and have room, which the code {} "
                    "needs; use a narrower code, or add servers",
                    code.width(), format_code(code));
}

// In the order of their names.
std::vector<ServerId> Pools::origins() const {
  std::vector<ServerId> servers;
  for (const auto& [id, server] : catalog_.servers()) {
    if (!server.edge() && !server.replaced()) servers.push_back(id);
  }
  std::ranges::sort(servers, comes_before,
                    [&](ServerId id) -> auto& { return catalog_.servers().at(id).name(); });
  return servers;
}

std::vector<policy::PoolMember> Pools::as_members(std::span<const ServerId> servers) const {
  std::vector<policy::PoolMember> members;
  for (const ServerId server : servers) {
    const proto::Server& record = catalog_.servers().at(server);
    const bool lost = membership_.down_since(server) + repair_after_ <= steady_now();
    members.push_back({.pool = record.pool(),
                       .zone = record.zone(),
                       .holds_data = catalog_.shards_by_server().bytes(server) > 0,
                       .leaving = lost || record.draining()});
  }
  return members;
}

Task<> Pools::keep_regrouping() {
  co_await membership_.settled();
  while (true) {
    co_await regroup();
    co_await server_came_up_.wait(steady_now() + between_regroupings);
  }
}

}  // namespace millrace::coordinator
