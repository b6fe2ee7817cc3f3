#include "millrace/coordinator/repair/inventory_check.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/coordinator/repair/shard_damage.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t checks_at_once = 8;
constexpr Seconds between_checks{3600};
constexpr Seconds between_counts{5};
constexpr Seconds after_a_failed_check{1};
constexpr Seconds time_for_checks{1};

Task<> request_soon(InventoryCheck& inventory, ServerId server) {
  co_await net::sleep_for(after_a_failed_check);
  inventory.request(server);
}

}  // namespace

InventoryCheck::InventoryCheck(CoordinatorContext context) : context_(context) {
  context.membership.on_store_change.emplace_back([this](ServerId server) { request(server); });
  context.catalog.on_removed.emplace_back([this](const proto::Copy& copy) {
    for (const Stray stray : strays_of(UploadId{copy.upload()})) {
      context_.collector.add(stray.server, stray.shard.upload);
      erase(stray);
    }
  });
  context.loop.spawn(keep_requesting());
}

void InventoryCheck::request(ServerId server) {
  requested_.insert(server);
  if (workers_ == checks_at_once) return;
  ++workers_;
  context_.loop.spawn(work_through_requests());
}

InventoryCheck::Counts InventoryCheck::counts_of(ServerId server) const {
  return {context_.membership.state(server)->shards(),
          context_.catalog.shards_by_server().shards(server).size()};
}

// A shard can be sealed just after a check, by a put that was given up, or a copy that timed out.
// So a server is also checked when its count of shards has come to rest on a new one that the
// catalog does not explain.
Task<> InventoryCheck::keep_requesting() {
  std::map<ServerId, Counts> seen;
  for (Seconds next_of_all = steady_now() + between_checks;;) {
    co_await net::sleep_for(between_counts);
    const bool all = steady_now() >= next_of_all;
    if (all) next_of_all = steady_now() + between_checks;
    for (const auto& [id, server] : context_.catalog.servers()) {
      if (!context_.membership.up(id)) continue;
      const Counts counts = counts_of(id);
      if (checked_[id] != counts) checked_.erase(id);  // They may come again, for another reason.
      const bool at_rest = std::exchange(seen[id], counts) == counts;
      const bool unexplained = at_rest && counts.first != counts.second && !server.edge() &&
                               !context_.collector.keeps_any();
      if (all || (unexplained && std::exchange(checked_[id], counts) != counts)) request(id);
    }
  }
}

Task<> InventoryCheck::work_through_requests() {
  const auto is_free = [&](ServerId server) { return !under_way_.contains(server); };
  for (auto next = requested_.end();
       (next = std::ranges::find_if(requested_, is_free)) != requested_.end();) {
    const ServerId server = requested_.extract(next).value();
    if (!context_.membership.up(server)) continue;  // Its return will bring a request.
    under_way_.insert(server);
    checked_[server] = counts_of(server);
    if (const Status checked = co_await inventory(server); !checked) {
      log::warning("cannot check a server's inventory: {}", checked.error().message);
      co_await net::sleep_for(after_a_failed_check);
      requested_.insert(server);
    }
    under_way_.erase(server);
    one_ended_.notify();
  }
  --workers_;
  one_ended_.notify();
}

Task<Status> InventoryCheck::inventory(ServerId server) {
  const std::uint64_t revision = context_.catalog.revision();
  const auto held = co_await context_.commands.list(server);
  if (!held) co_return held.error();

  const ShardsByServer::Shards& placed = context_.catalog.shards_by_server().shards(server);
  std::vector<ShardId> present;
  std::map<ShardId, Stripes> damage;
  std::uint64_t unknown = 0;
  // A server reports damage once, and the catalog can record it only after the shard's commit.
  bool damage_is_early = false;
  for (const auto& each : *held) {
    const ShardId shard = records::shard_of(each.shard());
    const auto found = placed.find(shard);
    const bool is_new = found != placed.end() ? found->second > revision
                                              : context_.catalog.uploads().contains(shard.upload);
    damage_is_early = damage_is_early || (each.damaged() && is_new);
    if (found == placed.end()) {
      classify(server, shard, unknown);
      continue;
    }
    present.push_back(shard);
    if (each.damaged()) damage[shard] = each.damaged_stripes();
  }
  coverage::mark<"damage is found before its shard is committed">(damage_is_early);
  if (damage_is_early) context_.loop.spawn(request_soon(*this, server));
  if (unknown > std::exchange(unknown_[server], unknown)) {
    log::warning("{} has {} that the catalog does not know; see 'millrace recover'",
                 context_.commands.name_of(server), count_of(unknown, "shard"));
  }
  if (present.size() < placed.size()) {
    for (const auto& [shard, since] : placed) {
      if (!std::ranges::binary_search(present, shard)) damage.try_emplace(shard);
    }
  }
  for (const auto& entry : damage) {
    const auto add = [&](proto::Shard& shard) { add_damage(shard, entry.second); };
    Status saved = co_await update_shard(server, entry.first, revision, add);
    if (!saved) co_return saved;
  }
  co_return Status();
}

// Of a shard that the catalog does not place there.
void InventoryCheck::classify(ServerId server, ShardId held, std::uint64_t& unknown) {
  const Catalog& catalog = context_.catalog;
  coverage::mark<"an inventory finds a removed shard">(catalog.removed(held.upload));
  if (catalog.removed(held.upload)) return context_.collector.add(server, held.upload);
  const auto record = catalog.servers().find(server);
  if (record == catalog.servers().end() || record->second.edge()) return;
  if (catalog.uploads().contains(held.upload)) return;
  const proto::Copy* copy = catalog.find_copy(held.upload);
  if (copy == nullptr) {
    ++unknown;
  } else if (copy->site().empty() && held.index < copy->shards_size()) {
    coverage::mark<"an inventory finds a stray">();
    add({held, server});
  }
}

Task<Status> InventoryCheck::record_verification(ServerId holder, ShardId shard, Status verified,
                                                 std::uint64_t revision) {
  if (verified) co_return co_await update_shard(holder, shard, revision, clear_damage);
  Stripes stripes;
  if (verified.error().code == ErrorCode::corrupt) {
    const auto held = co_await context_.commands.find(holder, shard);
    if (held) stripes = held->damaged_stripes();
  }
  const auto set = [&](proto::Shard& record) { set_damage(record, stripes); };
  co_return co_await update_shard(holder, shard, revision, set);
}

Task<Status> InventoryCheck::update_shard(ServerId holder, ShardId shard, std::uint64_t revision,
                                          std::function<void(proto::Shard&)> edit) {
  bool new_damage = false;
  const Status saved =
      co_await context_.catalog.update_video(shard.upload, [&](proto::Video& video) {
        const ShardsByServer::Shards& shards = context_.catalog.shards_by_server().shards(holder);
        const auto placed = shards.find(shard);
        if (placed == shards.end() || placed->second > revision) return Status();
        proto::Shard& record = records::shard_in(video, shard);
        const std::string before = record.SerializeAsString();
        edit(record);
        new_damage = record.damaged() && record.SerializeAsString() != before;
        if (!new_damage) return Status();
        log::warning("shard {} of {} on {} is {}", shard.index.number(),
                     quote(records::shown_name(video)), context_.commands.name_of(holder),
                     records::is_wholly_damaged(record)
                         ? "missing or damaged"
                         : "damaged in " + count_of(record.damaged_stripes().size(), "stripe"));
        return Status();
      });
  if (saved && new_damage) on_damage(shard.upload);
  co_return saved || saved.error().code == ErrorCode::not_found ? Status() : saved;
}

std::vector<Stray> InventoryCheck::strays_of(UploadId video) const {
  std::vector<Stray> found;
  for (auto next = strays_.lower_bound({{video}, {}});
       next != strays_.end() && next->shard.upload == video; ++next) {
    found.push_back(*next);
  }
  return found;
}

std::vector<ShardId> InventoryCheck::strays_on(ServerId server) const {
  std::vector<ShardId> found;
  for (const Stray stray : strays_) {
    if (stray.server == server) found.push_back(stray.shard);
  }
  return found;
}

void InventoryCheck::add(Stray stray) { revision_ += strays_.insert(stray).second ? 1 : 0; }

std::uint64_t InventoryCheck::unknown_shards() const {
  std::uint64_t total = 0;
  for (const auto& [server, count] : unknown_) total += context_.membership.up(server) ? count : 0;
  return total;
}

bool InventoryCheck::knows_every_shard() const {
  const auto has_told = [&](const auto& entry) {
    const auto& [id, server] = entry;
    return server.edge() || server.replaced() ||
           (context_.membership.up(id) && unknown_.contains(id));
  };
  return workers_ == 0 && unknown_shards() == 0 &&
         std::ranges::all_of(context_.catalog.servers(), has_told);
}

Task<> InventoryCheck::settled() {
  const Seconds until = steady_now() + time_for_checks;
  while (workers_ > 0 && steady_now() < until) co_await one_ended_.wait(until);
}

}  // namespace millrace::coordinator
