// Resource mapping and admission control, after sections 2.3 and 2.4 of Chuang, "Resource
// Allocation for stor-serv": the cheapest sites for a guarantee, among those that have room for the
// period.
#pragma once

#include <set>

#include "millrace/common/siting/planner.h"
#include "millrace/coordinator/sites/reserved_space.h"
#include "millrace/coordinator/sites/site_map.h"

namespace millrace::coordinator {

using Holds = google::protobuf::RepeatedPtrField<proto::Reservation::Hold>;

class SiteSelector {
 public:
  SiteSelector(CoordinatorContext context, const SiteMap& map, ReservedSpace& reserved)
      : context_(context), map_(map), reserved_(reserved) {}

  // With every node as a site, so that a site's index is its node's.
  [[nodiscard]] Result<siting::Problem> problem_of(const proto::Reservation& reservation) const;

  // Adds holds to the reservation until it meets its guarantee. Holds that it has already count,
  // unless they are leaving. It does not suspend after checking the space, so the caller can claim
  // that space at once. Returns notices for the user.
  Task<Result<std::vector<std::string>>> select_sites(proto::Reservation& reservation,
                                                      Seconds time_limit);

  // When to begin placing the data: well before the start, or as early as there is room.
  [[nodiscard]] Seconds copying_start(const proto::Reservation& reservation) const;
  [[nodiscard]] Seconds copying_time(const proto::Reservation& reservation) const;

 private:
  struct RejectedSites {
    std::set<std::size_t> sites;
    std::vector<std::string> reasons;
  };

  [[nodiscard]] std::uint64_t room_on(ServerId server, const proto::Reservation& reservation,
                                      policy::Period period) const;
  [[nodiscard]] Result<std::vector<siting::Site>> candidate_sites(
      const proto::Reservation& reservation, const siting::Problem& problem,
      RejectedSites& rejected) const;
  bool admit(proto::Reservation& reservation, std::size_t site, std::span<const std::size_t> videos,
             bool protect) const;
  bool admit_all(proto::Reservation& reservation, const siting::Problem& problem,
                 const siting::Placement& placement, RejectedSites& rejected) const;
  [[nodiscard]] Error explain_rejection(const proto::Reservation& reservation, const Error& cause,
                                        const RejectedSites& rejected) const;

  CoordinatorContext context_;
  const SiteMap& map_;
  ReservedSpace& reserved_;
};

// The bytes that the reservation's own holds take on each server.
std::map<ServerId, std::uint64_t> bytes_by_server(const proto::Reservation& reservation);

}  // namespace millrace::coordinator
