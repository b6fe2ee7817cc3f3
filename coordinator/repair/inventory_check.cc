#include "millrace/coordinator/repair/inventory_check.h"

#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/records.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t audits_at_once = 8;
constexpr Seconds between_audits{3600};
constexpr Seconds after_a_failed_audit{1};
constexpr Seconds time_for_audits{1};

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
  if (workers_ == audits_at_once) return;
  ++workers_;
  context_.loop.spawn(work_through_requests());
}

Task<> InventoryCheck::keep_requesting() {
  while (true) {
    co_await net::sleep_for(between_audits);
    for (const auto& [id, server] : context_.catalog.servers()) request(id);
  }
}

Task<> InventoryCheck::work_through_requests() {
  const auto is_free = [&](ServerId server) { return !under_way_.contains(server); };
  for (auto next = requested_.end();
       (next = std::ranges::find_if(requested_, is_free)) != requested_.end();) {
    const ServerId server = requested_.extract(next).value();
    if (!context_.membership.up(server)) continue;  // Its return will bring a request.
    under_way_.insert(server);
    if (const Status audited = co_await inventory(server); !audited) {
      log::warning("cannot audit: {}", audited.error().message);
      co_await net::sleep_for(after_a_failed_audit);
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
  std::vector<ShardId> sound;
  std::uint64_t unknown = 0;
  for (const auto& each : *held) {
    const ShardId shard = records::shard_of(each.shard());
    if (!placed.contains(shard)) {
      judge(server, shard, unknown);
    } else if (!each.damaged()) {
      sound.push_back(shard);
    }
  }
  if (unknown > std::exchange(unknown_[server], unknown)) {
    log::warning("{} has {} that the catalog does not know; see 'millrace recover'",
                 context_.commands.name_of(server), count_of(unknown, "shard"));
  }
  if (sound.size() == placed.size()) co_return Status();
  std::vector<ShardId> wanting;
  for (const auto& [shard, since] : placed) {
    if (!std::ranges::binary_search(sound, shard)) wanting.push_back(shard);
  }
  for (const ShardId shard : wanting) {
    if (Status noted = co_await note(server, shard, true, revision); !noted) co_return noted;
  }
  co_return Status();
}

// Of a shard that the catalog does not place there.
void InventoryCheck::judge(ServerId server, ShardId held, std::uint64_t& unknown) {
  const Catalog& catalog = context_.catalog;
  if (catalog.removed(held.upload)) return context_.collector.add(server, held.upload);
  const auto record = catalog.servers().find(server);
  if (record == catalog.servers().end() || record->second.edge()) return;
  if (catalog.uploads().contains(held.upload)) return;
  const proto::Video* video = catalog.find(held.upload);
  if (video == nullptr) {
    ++unknown;
  } else if (records::upload_of(*video) == held.upload &&
             held.index < video->copies(0).shards_size()) {
    add({held, server});
  }
}

Task<Status> InventoryCheck::note(ServerId holder, ShardId shard, bool damaged,
                                  std::uint64_t revision) {
  const Status noted =
      co_await context_.catalog.update_video(shard.upload, [&](proto::Video& video) {
        const ShardsByServer::Shards& shards = context_.catalog.shards_by_server().shards(holder);
        const auto placed = shards.find(shard);
        if (placed == shards.end() || placed->second > revision) return Status();
        const auto copy = std::ranges::find(*video.mutable_copies(), number_of(shard.upload),
                                            &proto::Copy::upload);
        if (damaged && !copy->shards(shard.index).damaged()) {
          log::warning("shard {} of {} on {} is missing or damaged", shard.index.number(),
                       quote(video.name()), context_.commands.name_of(holder));
        }
        copy->mutable_shards(shard.index)->set_damaged(damaged);
        return Status();
      });
  co_return noted || noted.error().code == ErrorCode::not_found ? Status() : noted;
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

Task<> InventoryCheck::settled() {
  const Seconds until = steady_now() + time_for_audits;
  while (workers_ > 0 && steady_now() < until) co_await one_ended_.wait(until);
}

}  // namespace millrace::coordinator
