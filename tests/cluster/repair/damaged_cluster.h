// A cluster of raw files, with the ways to harm it and to see it heal.
#pragma once

#include <gmock/gmock.h>

#include <map>

#include "millrace/client/api/client.h"
#include "millrace/client/launcher/outage.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

class DamagedCluster : public TestCluster {
 public:
  using TestCluster::TestCluster;

  // Returns the holders.
  Words put(const std::string& name, const std::string& code, std::uint64_t size = 100 * kib);
  [[nodiscard]] bool reads_back(const std::string& name) const;

  void stop(const std::string& process);
  void start(const std::string& process);

  // With this flag, in place of any other of its name.
  void restart_with(const std::string& server, const std::string& flag);

  // Flips a bit in each of the server's shards.
  void rot(const std::string& server, std::streamoff at = 1000) const;

  [[nodiscard]] ClusterInfo status() const { return must(client().status()); }
  [[nodiscard]] ServerInfo server(const std::string& name) const;
  [[nodiscard]] std::string log(const std::string& process) const;
  [[nodiscard]] Client client() const { return must(Client::connect({.folder = folder()})); }

  // Until every shard is healthy, and no server that is up has any other.
  void wait_until_healed() const;

 private:
  std::map<std::string, launcher::Outage> stopped_;
};

}  // namespace millrace::test
