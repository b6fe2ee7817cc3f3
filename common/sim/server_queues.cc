#include "millrace/common/sim/server_queues.h"

#include <algorithm>
#include <bit>

namespace millrace::sim {

ServerQueues::ServerQueues(std::span<const Server> servers)
    : servers_(servers), alive_(servers.size(), 1), soonest_(2 * std::bit_ceil(servers.size())) {
  for (const Server& server : servers) {
    policy::ServiceQueue& queue = queues_.emplace_back(server.throttle, *server.scheduling);
    if (server.initial_workload <= Seconds(0)) continue;
    // Every stream begins with one service of that length.
    const int streams = server.throttle.streams;
    queue.set_throttle({.shift = server.initial_workload / streams, .streams = streams});
    for (int i = 0; i < streams; ++i) push(queues_.size() - 1, {.id = nobody}, Seconds(0));
    queue.set_throttle(server.throttle);
  }
}

Seconds ServerQueues::push(std::size_t server, const policy::ChunkRequest& request, Seconds now) {
  const Seconds before = queues_[server].next_finish();
  const Seconds forecast = queues_[server].push(request, now);
  if (queues_[server].next_finish() != before) note_next_finish(server);
  return forecast;
}

std::uint64_t ServerQueues::pop() {
  const std::size_t server = soonest_[1].server;
  const std::uint64_t id = queues_[server].pop();
  note_next_finish(server);
  return id;
}

std::vector<std::uint64_t> ServerQueues::apply(const Event& event) {
  policy::ServiceQueue& queue = queues_[event.server];
  const Server& server = servers_[event.server];
  std::vector<std::uint64_t> lost;
  switch (event.change) {
    case Change::kill:
      while (queue.size() > 0) lost.push_back(queue.pop());
      queue = policy::ServiceQueue(queue.throttle(), *server.scheduling);
      alive_[event.server] = 0;
      note_next_finish(event.server);
      break;
    case Change::slow:
      queue.set_throttle(server.throttle.slowed(event.factor));
      break;
    case Change::restore:
      queue.set_throttle(server.throttle);
      alive_[event.server] = 1;
      break;
  }
  return lost;
}

void ServerQueues::note_next_finish(std::size_t server) {
  std::size_t entry = soonest_.size() / 2 + server;
  soonest_[entry] = {queues_[server].next_finish(), server};
  while ((entry /= 2) > 0) {
    const bool right = soonest_[2 * entry + 1].finish < soonest_[2 * entry].finish;
    soonest_[entry] = soonest_[2 * entry + (right ? 1 : 0)];
  }
}

}  // namespace millrace::sim
