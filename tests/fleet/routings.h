// Requests to route, sent to a coordinator as a crowd of viewers would send them.
#pragma once

#include "millrace/tests/fleet/fleet.h"

namespace millrace::bench {

struct Demand {
  std::size_t connections = 100;
  std::size_t stripes = 1;  // In each request.
  Seconds length{10};

  // Requests arrive as a Poisson process, whatever becomes of the earlier ones. Without a rate,
  // each connection keeps `depth` of them under way.
  std::optional<double> rate{};
  std::size_t depth = 4;
};

struct Routings {
  std::vector<Seconds> waits;  // Of those that were routed, from when each was due. In order.
  std::uint64_t refused = 0;

  [[nodiscard]] Seconds percentile(double percent) const;
};

// It must outlive the loop's tasks.
class Crowd {
 public:
  Crowd(net::Loop& loop, const Fleet& fleet, std::size_t videos, const net::Address& coordinator)
      : loop_(loop), fleet_(fleet), videos_(videos), coordinator_(coordinator) {}

  // Fails if a request does, other than by being refused.
  Task<Result<Routings>> route(Demand demand);

 private:
  Task<Status> connect(std::size_t connections);

  net::Loop& loop_;
  const Fleet& fleet_;
  std::size_t videos_;
  net::Address coordinator_;
  std::deque<cluster::Cluster> clients_;
};

}  // namespace millrace::bench
