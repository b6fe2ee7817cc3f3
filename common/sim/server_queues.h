// The simulated servers: a policy::ServiceQueue each, and which of them sends a chunk next.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "millrace/common/policy/service_queue.h"
#include "millrace/common/sim/world.h"

namespace millrace::sim {

class ServerQueues {
 public:
  // The id under which a server's initial workload is served.
  static constexpr std::uint64_t nobody = ~std::uint64_t{0};

  // The servers must outlive this object.
  explicit ServerQueues(std::span<const Server> servers);

  [[nodiscard]] bool can_send(const Shard& shard) const {
    return shard.available && alive_[shard.server] != 0;
  }
  [[nodiscard]] const policy::ServiceQueue& queue(std::size_t server) const {
    return queues_[server];
  }

  // These are as in ServiceQueue, over all the servers.
  Seconds push(std::size_t server, const policy::ChunkRequest& request, Seconds now);
  [[nodiscard]] Seconds next_finish() const { return soonest_[1].finish; }
  [[nodiscard]] std::size_t next_server() const { return soonest_[1].server; }
  std::uint64_t pop();
  void cancel_if(std::size_t server, const std::function<bool(std::uint64_t id)>& unwanted) {
    queues_[server].cancel_if(unwanted);
  }

  // Returns the ids of the requests that die with the server, if the event kills it.
  std::vector<std::uint64_t> apply(const Event& event);

 private:
  struct Next {
    Seconds finish = forever;
    std::size_t server = 0;
  };

  void note_next_finish(std::size_t server);

  std::span<const Server> servers_;
  std::vector<policy::ServiceQueue> queues_;
  std::vector<std::uint8_t> alive_;
  // A tournament: the second half is the servers, and entry i is the sooner of 2i and 2i + 1.
  std::vector<Next> soonest_;
};

}  // namespace millrace::sim
