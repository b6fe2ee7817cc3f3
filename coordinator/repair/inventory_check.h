// Compares what each chunk server holds with what the catalog says that it holds.
//
// A server is checked when it comes up, when it reports damage or an unexplained count of shards,
// and every hour. Each difference is one of four:
//   missing or damaged   marked so in the catalog, for repair to rebuild
//   removed              deleted
//   stray                the catalog names another holder; repair uses it or deletes it
//   unknown              counted, and never touched: the catalog may be the one that is wrong
#pragma once

#include "millrace/coordinator/servers/context.h"

namespace millrace::coordinator {

struct Stray {
  ShardId shard;
  ServerId server;

  auto operator<=>(const Stray&) const = default;
};

class InventoryCheck {
 public:
  explicit InventoryCheck(CoordinatorContext context);

  void request(ServerId server);

  // Records the outcome of a ServerCommands::verify that began at that revision of the catalog,
  // unless the shard has been moved or rebuilt since.
  Task<Status> record_verification(ServerId holder, ShardId shard, Status verified,
                                   std::uint64_t revision);

  // Told of each copy in which new damage has been recorded.
  std::function<void(UploadId)> on_damage = [](UploadId /*copy*/) {};

  // Of first copies, and of the copies that will replace them.
  [[nodiscard]] std::vector<Stray> strays_of(UploadId video) const;
  [[nodiscard]] std::vector<ShardId> strays_on(ServerId server) const;
  void add(Stray stray);
  void erase(Stray stray) { revision_ += strays_.erase(stray); }

  [[nodiscard]] std::uint64_t unknown_shards() const;

  // Whether every origin is up, has been checked, and has no unknown shard.
  [[nodiscard]] bool knows_every_shard() const;

  // Rises with every change to the strays.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }

  // Waits a short while for the checks that have been requested.
  Task<> settled();

 private:
  using Counts = std::pair<std::uint64_t, std::uint64_t>;  // Of shards: held, and placed.

  [[nodiscard]] Counts counts_of(ServerId server) const;  // The server must be up.
  Task<> keep_requesting();
  Task<> work_through_requests();
  Task<Status> inventory(ServerId server);
  Task<Status> update_shard(ServerId holder, ShardId shard, std::uint64_t revision,
                            std::function<void(proto::Shard&)> edit);
  void classify(ServerId server, ShardId held, std::uint64_t& unknown);

  CoordinatorContext context_;
  std::set<ServerId> requested_;
  std::set<ServerId> under_way_;
  std::map<ServerId, Counts> checked_;  // As they were before the last check.
  std::size_t workers_ = 0;
  net::AsyncCondition one_ended_;
  std::set<Stray> strays_;
  std::map<ServerId, std::uint64_t> unknown_;
  std::uint64_t revision_ = 0;
};

}  // namespace millrace::coordinator
