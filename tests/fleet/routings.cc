#include "millrace/tests/fleet/routings.h"

namespace millrace::bench {
namespace {

constexpr std::size_t different_requests = 10'000;

struct Flight {
  std::unique_ptr<rpc::Call> call;
  Seconds due;
  std::size_t client;
};

}  // namespace

Seconds Routings::percentile(double percent) const {
  return waits.at(static_cast<std::size_t>(percent / 100 * static_cast<double>(waits.size() - 1)));
}

Task<Status> Crowd::connect(std::size_t connections) {
  while (clients_.size() < connections) {
    auto& client = clients_.emplace_back(loop_, std::vector{coordinator_}, access::Credentials());
    const auto routed = co_await client.ask(proto::route, fleet_.request_for(0, 1));
    if (!routed) co_return routed.error();
  }
  co_return Status();
}

Task<Result<Routings>> Crowd::route(Demand demand) {
  Random random(1);
  std::vector<std::string> requests;
  while (requests.size() < different_requests) {
    requests.push_back(
        fleet_.request_for(random.below(videos_), demand.stripes).SerializeAsString());
  }
  if (const Status ready = co_await connect(demand.connections); !ready) co_return ready.error();
  co_await net::sleep_for(Seconds(0.5));  // For the heartbeats that we have held up meanwhile.

  Routings routings;
  rpc::CompletionQueue completions;
  std::unordered_map<std::uint64_t, Flight> flights;
  std::uint64_t sent = 0;
  const auto send = [&](std::size_t client, Seconds due) {
    const std::string& request = requests[++sent % requests.size()];
    rpc::Peer& peer = clients_[client].coordinator();
    flights[sent] = {peer.start_raw(proto::route.number, request, completions, sent, {}), due,
                     client};
  };
  const Seconds end = steady_now() + demand.length;
  Seconds next = demand.rate ? steady_now() : forever;
  for (std::size_t i = 0; !demand.rate && i < demand.connections * demand.depth; ++i) {
    send(i % demand.connections, steady_now());
  }
  while (next < end || !flights.empty()) {
    if (completions.tags.empty()) co_await completions.signal.wait(next < end ? next : forever);
    const Seconds now = steady_now();
    for (; next <= now && next < end; next += Seconds(random.exponential() / *demand.rate)) {
      send(random.below(demand.connections), next);
    }
    for (const std::uint64_t tag : std::exchange(completions.tags, {})) {
      const auto found = flights.find(tag);
      if (found == flights.end() || !found->second.call->done()) continue;
      const Flight flight = std::move(flights.extract(found).mapped());
      const Status& outcome = flight.call->outcome();
      if (!outcome && outcome.error().code != ErrorCode::overloaded) co_return outcome.error();
      if (outcome) routings.waits.push_back(now - flight.due);
      routings.refused += outcome ? 0 : 1;
      if (!demand.rate && now < end) send(flight.client, now);
    }
  }
  std::ranges::sort(routings.waits);
  co_return routings;
}

}  // namespace millrace::bench
