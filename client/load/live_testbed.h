// A command's stay at a running cluster, and that cluster in the simulator's terms.
#pragma once

#include "millrace/client/connection/connection.h"
#include "millrace/client/console/console.h"
#include "millrace/client/load/catalog.h"
#include "millrace/client/load/edges.h"

namespace millrace::load {

class LiveTestbed : public connection::Connection {
 public:
  LiveTestbed(connection::Target how, console::Console& console)
      : Connection(std::move(how), console.stop()), console_(console) {}

  // Call this first. `speed` is the scenario's.
  Status find_servers(double speed);

  // Those servers, with the scenario's audience, and with its videos or with the stored ones.
  Result<sim::World> world_for(const sim::Scenario& scenario, Catalog& catalog);

  // Of the world's servers.
  [[nodiscard]] const std::vector<ServerId>& ids() const { return ids_; }

  Edges& edges() { return edges_; }

 private:
  Result<std::vector<sim::Video>> videos_for(const sim::Scenario& scenario, Catalog& catalog);

  console::Console& console_;
  std::vector<ServerId> ids_;
  std::vector<sim::Server> servers_;
  Edges edges_{cluster()};
  sim::EdgeServers edge_servers_;
};

}  // namespace millrace::load
