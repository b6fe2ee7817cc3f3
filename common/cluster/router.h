// What is known of the servers' loads, and the routing of requests by it. The coordinator has the
// one that hears the servers. A gateway is sent its loads, and routes for itself. Any other client
// has its own for when it must choose alone.
#pragma once

#include <deque>
#include <unordered_map>

#include "millrace/common/base/ids.h"
#include "millrace/common/policy/stripe_router.h"
#include "millrace/proto/leases.pb.h"

namespace millrace::cluster {

// Between reports it adds the work that it has routed itself. Otherwise every request would rush
// the same idle server.
class Router {
 public:
  // Tickets must keep rising when a coordinator restarts, so it starts them from its clock.
  explicit Router(std::uint64_t first_ticket = 1) : next_ticket_(first_ticket) {}

  // The report includes the work that was routed with tickets up to `last_ticket`.
  void report(const proto::ServerLoad& load, Seconds now, std::uint64_t last_ticket);
  void report(const proto::RouteReply::LoadUpdate& update, Seconds now);
  void mark_down(ServerId server);

  // The coordinator's side of sending loads. A revision is zero, or that of an earlier reply.
  void add_loads_since(std::uint64_t revision, Seconds now, proto::FollowReply& reply) const;
  [[nodiscard]] bool has_had_work_since(std::uint64_t revision) const { return worked_ > revision; }

  // The gateway's side. From then on its own work counts as often as the reply says: see
  // policy::RouterShares.
  void take_loads(const proto::FollowReply& reply, Seconds now);

  // As last reported; null if there was no report.
  [[nodiscard]] const proto::ServerLoad* find(ServerId server) const;

  // With the workload brought up to date.
  [[nodiscard]] proto::ServerLoad load(ServerId server, Seconds now) const;
  [[nodiscard]] Seconds workload(ServerId server, Seconds now) const;

  // It changes with all of the last report that a LoadUpdate leaves out. Sending those parts only
  // to callers who lack them spares a routing most of its allocations.
  [[nodiscard]] std::uint32_t fingerprint(ServerId server) const;

  // Adds the news of the request's holders.
  void add_loads(const proto::RouteRequest& request, Seconds now, proto::RouteReply& reply) const;

  enum class Among { servers_up, all_holders };
  Result<proto::RouteReply> route(const proto::RouteRequest& request, Among among, Seconds now);

 private:
  struct Routed {
    std::uint64_t ticket;
    Seconds at;
    Seconds work;
  };
  struct Entry {
    proto::ServerLoad reported;
    mutable std::optional<std::uint32_t> known_fingerprint;
    Seconds busy_until{};
    std::deque<Routed> unreported;
    Seconds reported_at{};
    std::uint64_t revision = 0;  // Of its last change.
    // What followers were last told in full, and as of which revision.
    mutable std::optional<std::uint32_t> sent_fingerprint;
    mutable std::uint64_t sent_revision = 0;

    [[nodiscard]] std::uint32_t fingerprint() const;
    [[nodiscard]] Seconds workload(Seconds now) const {
      return std::max(busy_until - now, Seconds(0));
    }
  };

  std::unordered_map<ServerId, Entry> servers_;
  policy::StripeRouter stripe_router_;
  std::uint64_t next_ticket_;
  std::uint64_t revision_ = 0;
  std::uint64_t worked_ = 0;  // The last revision at which a server had work, or ceased to.
  double routers_ = 1;
};

}  // namespace millrace::cluster
