// Which table file holds each shard of a store, and which of its stripes are known to be damaged.
#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "millrace/common/base/ids.h"

namespace millrace::chunkserver {

// The stripes of a damaged shard that cannot be read.
class Damage {
 public:
  static constexpr std::size_t most_listed = 1024;  // With more, the whole shard counts as damaged.

  static Damage whole_shard() { return {}; }
  explicit Damage(std::uint64_t stripe) : stripes_{stripe} {}

  // From what text() gave.
  static Damage parse(std::string_view text);
  [[nodiscard]] std::string text() const;  // "3 17", or "all"

  [[nodiscard]] bool is_whole_shard() const { return stripes_.empty(); }
  [[nodiscard]] bool covers(std::uint64_t stripe) const;

  // In order. None for the whole shard.
  [[nodiscard]] const std::vector<std::uint64_t>& stripes() const { return stripes_; }

  bool operator==(const Damage&) const = default;

  friend void add_stripe(std::optional<Damage>& damage, std::uint64_t stripe);

 private:
  Damage() = default;

  std::vector<std::uint64_t> stripes_;
};

void add_stripe(std::optional<Damage>& damage, std::uint64_t stripe);

struct StoredShard {
  ShardId id;
  std::string file;
  std::uint64_t bytes = 0;
  std::optional<Damage> damage{};  // As far as reads and checks have shown.
};

// Any thread may call any of this, and none of it waits for the disk.
class TableIndex {
 public:
  struct Totals {
    std::uint64_t shards = 0;
    std::uint64_t bytes = 0;
    std::uint64_t damaged_shards = 0;  // These two only rise.
    std::uint64_t damage_changes = 0;
  };

  void add(StoredShard shard);  // It replaces any of that id.
  void erase(ShardId shard);

  // These two return whether anything changed. Nothing does if the shard has left that file since
  // it was found. The first takes the result of a check of the whole file, and the second of one
  // read.
  bool set_damage(const StoredShard& shard, std::optional<Damage> damage);
  bool add_damage(const StoredShard& shard, std::uint64_t stripe);

  // A damaged shard whose file has not been checked whole since, so it may have more damage.
  [[nodiscard]] std::optional<ShardId> take_unverified();

  [[nodiscard]] bool contains(ShardId shard) const;
  [[nodiscard]] std::optional<StoredShard> find(ShardId shard) const;
  [[nodiscard]] std::vector<ShardId> of(UploadId upload) const;
  [[nodiscard]] std::vector<StoredShard> after(ShardId shard, std::size_t most) const;
  [[nodiscard]] Totals totals() const;

 private:
  StoredShard* entry_of(const StoredShard& shard);
  bool change_damage(StoredShard& entry, std::optional<Damage> damage);

  mutable std::mutex mutex_;
  std::map<ShardId, StoredShard> shards_;
  std::set<ShardId> unverified_;
  Totals totals_;
};

}  // namespace millrace::chunkserver
