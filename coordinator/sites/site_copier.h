// Makes the catalog's copies, and the servers' shards, what a reservation's holds say.
//
// A copy enters the catalog with every shard marked as damaged. So building it is the same work as
// mending it, either goes on after a restart, and one that is dropped half-way is swept.
#pragma once

#include <set>

#include "millrace/coordinator/sites/reserved_space.h"

namespace millrace::coordinator {

class SiteCopier {
 public:
  SiteCopier(CoordinatorContext context, ReservedSpace& reserved, net::AsyncCondition& progress)
      : context_(context), reserved_(reserved), progress_(progress) {}

  // Enters the copies that are due, and drops all others of the reservation. Its holds may
  // change meanwhile; the next call sees to that.
  Task<Status> align(const proto::Reservation& reservation);

  // Has servers that are free begin on the shards that it lacks.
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
