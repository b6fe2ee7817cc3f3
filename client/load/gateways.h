// A cluster's gateways, as the way in for a run's viewers.
#pragma once

#include "millrace/client/connection/connection.h"
#include "millrace/client/load/viewers.h"
#include "millrace/client/load/way_in.h"

namespace millrace::load {

class Gateways {
 public:
  explicit Gateways(connection::Connection& cluster) : cluster_(cluster) {}

  // Call this first. Fails unless each gateway answers.
  Status find(const WayIn& way_in);

  // HTTP viewers cannot ask for a policy, so this sets the world's for the catalog's videos, and
  // tells the gateways how fast the players' clocks run. It lasts as long as the connection.
  Status apply_policy(const sim::World& world, const Catalog& catalog);

  // They take the gateways in turn, and watch by signed links, so that no token travels with them.
  [[nodiscard]] Watch viewers(const sim::World& world, const Catalog& catalog) const;

 private:
  connection::Connection& cluster_;
  std::vector<std::string> urls_;  // Without a final slash.
  std::shared_ptr<http_player::Network> network_;
};

}  // namespace millrace::load
