// Makes the catalog's copies, and the servers' shards, what a reservation's holds say.
//
// A copy enters the catalog with every shard marked as damaged. So building and repairing it are
// the same work, both resume after a restart, and a half-built copy is deleted like any other.
#pragma once

#include <set>

#include "millrace/coordinator/sites/reserved_space.h"

namespace millrace::coordinator {

class SiteCopier {
 public:
  SiteCopier(CoordinatorContext context, ReservedSpace& reserved, net::AsyncCondition& progress)
      : context_(context), reserved_(reserved), progress_(progress) {}

  // Adds the reservation's copies that are due to the catalog, and removes its others. If its holds
  // change during the call, the next call catches up.
  Task<Status> sync_catalog(const proto::Reservation& reservation);

  // Starts building the missing shards, one command at a time on each server.
  void build(const proto::Reservation& reservation);

  // Whether every shard is whole, of the holds that are not leaving.
  [[nodiscard]] bool complete(const proto::Reservation& reservation) const;

  // Why one of its copies has failed several times over; empty if none has.
  [[nodiscard]] std::string obstacle(const proto::Reservation& reservation) const;

 private:
  struct Backoff {
    std::string reason;
    int failures = 0;
    Seconds until{};
  };
  using Work = std::pair<std::uint64_t, ServerId>;  // A copy, and one of its servers.

  Task<> build_on(ServerId server, UploadId video, proto::Copy copy);

  CoordinatorContext context_;
  ReservedSpace& reserved_;
  net::AsyncCondition& progress_;
  std::set<ServerId> busy_;
  std::map<Work, Backoff> backoffs_;
};

}  // namespace millrace::coordinator
