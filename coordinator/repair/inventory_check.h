// Sets what each chunk server holds beside what the catalog says that it holds.
//
// A server is audited when it comes up, when it reports damage, and every hour. Each difference is
// one of four:
//   missing or damaged   marked so in the catalog, for the healer to rebuild
//   removed              swept
//   stray                the catalog names another holder; left for the healer to judge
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

  // Records what was found when the catalog was at that revision, unless the shard has been moved
  // or rebuilt since.
  Task<Status> note(ServerId holder, ShardId shard, bool damaged, std::uint64_t revision);

  // Of first copies only.
  [[nodiscard]] std::vector<Stray> strays_of(UploadId video) const;
  [[nodiscard]] std::vector<ShardId> strays_on(ServerId server) const;
  void add(Stray stray);
  void erase(Stray stray) { revision_ += strays_.erase(stray); }

  [[nodiscard]] std::uint64_t unknown_shards() const;

  // Rises with every change to the strays.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }

  // Waits a short while for the audits that have been requested.
  Task<> settled();

 private:
  Task<> keep_requesting();
  Task<> work_through_requests();
  Task<Status> inventory(ServerId server);
  void judge(ServerId server, ShardId held, std::uint64_t& unknown);

  CoordinatorContext context_;
  std::set<ServerId> requested_;
  std::set<ServerId> under_way_;
  std::size_t workers_ = 0;
  net::AsyncCondition one_ended_;
  std::set<Stray> strays_;
  std::map<ServerId, std::uint64_t> unknown_;
  std::uint64_t revision_ = 0;
};

}  // namespace millrace::coordinator
