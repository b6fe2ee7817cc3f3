#include "millrace/chunkserver/table_index.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "millrace/common/base/text.h"

namespace millrace::chunkserver {

Damage Damage::parse(std::string_view text) {
  std::optional<Damage> damage;
  for (const std::string_view word : split(text, ' ')) {
    std::uint64_t stripe = 0;
    if (std::from_chars(word.begin(), word.end(), stripe).ec == std::errc()) {
      add_stripe(damage, stripe);
    }
  }
  return damage.value_or(whole_shard());
}

std::string Damage::text() const {
  return is_whole_shard() ? "all" : fmt::format("{}", fmt::join(stripes_, " "));
}

bool Damage::covers(std::uint64_t stripe) const {
  return is_whole_shard() || std::ranges::binary_search(stripes_, stripe);
}

void add_stripe(std::optional<Damage>& damage, std::uint64_t stripe) {
  if (!damage) damage.emplace(stripe);
  if (damage->covers(stripe)) return;
  std::vector<std::uint64_t>& stripes = damage->stripes_;
  stripes.insert(std::ranges::upper_bound(stripes, stripe), stripe);
  if (stripes.size() > Damage::most_listed) stripes.clear();
}

void TableIndex::add(StoredShard shard) {
  const std::lock_guard lock(mutex_);
  std::optional<Damage> damage = std::exchange(shard.damage, std::nullopt);
  StoredShard& entry = shards_[shard.id];
  totals_.bytes += shard.bytes - entry.bytes;
  entry = std::move(shard);
  if (change_damage(entry, std::move(damage))) unverified_.insert(entry.id);
}

void TableIndex::erase(ShardId shard) {
  const std::lock_guard lock(mutex_);
  if (const auto erased = shards_.extract(shard)) totals_.bytes -= erased.mapped().bytes;
  unverified_.erase(shard);
}

bool TableIndex::set_damage(const StoredShard& shard, std::optional<Damage> damage) {
  const std::lock_guard lock(mutex_);
  StoredShard* const entry = entry_of(shard);
  if (entry == nullptr) return false;
  unverified_.erase(shard.id);
  return change_damage(*entry, std::move(damage));
}

bool TableIndex::add_damage(const StoredShard& shard, std::uint64_t stripe) {
  const std::lock_guard lock(mutex_);
  StoredShard* const entry = entry_of(shard);
  if (entry == nullptr) return false;
  std::optional<Damage> damage = entry->damage;
  add_stripe(damage, stripe);
  if (!change_damage(*entry, std::move(damage))) return false;
  unverified_.insert(shard.id);
  return true;
}

std::optional<ShardId> TableIndex::take_unverified() {
  const std::lock_guard lock(mutex_);
  if (unverified_.empty()) return std::nullopt;
  return unverified_.extract(unverified_.begin()).value();
}

StoredShard* TableIndex::entry_of(const StoredShard& shard) {
  const auto found = shards_.find(shard.id);
  return found == shards_.end() || found->second.file != shard.file ? nullptr : &found->second;
}

bool TableIndex::change_damage(StoredShard& entry, std::optional<Damage> damage) {
  if (entry.damage == damage) return false;
  if (!entry.damage) ++totals_.damaged_shards;
  ++totals_.damage_changes;
  entry.damage = std::move(damage);
  return true;
}

bool TableIndex::contains(ShardId shard) const {
  const std::lock_guard lock(mutex_);
  return shards_.contains(shard);
}

std::optional<StoredShard> TableIndex::find(ShardId shard) const {
  const std::lock_guard lock(mutex_);
  const auto found = shards_.find(shard);
  return found == shards_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<ShardId> TableIndex::of(UploadId upload) const {
  const std::lock_guard lock(mutex_);
  std::vector<ShardId> found;
  for (auto next = shards_.lower_bound({upload});
       next != shards_.end() && next->first.upload == upload; ++next) {
    found.push_back(next->first);
  }
  return found;
}

std::vector<StoredShard> TableIndex::after(ShardId shard, std::size_t most) const {
  const std::lock_guard lock(mutex_);
  std::vector<StoredShard> page;
  for (auto next = shards_.upper_bound(shard); next != shards_.end() && page.size() < most;
       ++next) {
    page.push_back(next->second);
  }
  return page;
}

TableIndex::Totals TableIndex::totals() const {
  const std::lock_guard lock(mutex_);
  Totals totals = totals_;
  totals.shards = shards_.size();
  return totals;
}

}  // namespace millrace::chunkserver
