// The cluster that a chaos run mistreats: real processes, each on a small disk of its own.
#pragma once

#include <map>

#include "millrace/client/api/client.h"
#include "millrace/tests/cluster/support/leadership.h"
#include "millrace/tests/cluster/support/small_disk.h"
#include "millrace/tests/cluster/support/test_cluster.h"

namespace millrace::chaos {

// Every code of the run has at least two parity shards.
inline constexpr std::size_t servers_tolerated = 2;
inline constexpr std::size_t server_count = 7;

// Make it after test::enter_namespaces(). Whatever goes wrong here throws.
class Arena {
 public:
  // The options are for `cluster up`.
  explicit Arena(const test::Words& options);
  ~Arena();

  test::TestCluster& cluster() { return cluster_; }
  [[nodiscard]] const test::SmallDisk& disk(const std::string& process) const;
  [[nodiscard]] Client client() const;

  // Drops every packet to and from the port at which the process serves.
  void cut(const std::string& process);
  void reconnect(const std::string& process);

  // They last until revive().
  test::EtcdLinks& etcd_links() {
    return etcd_links_ ? *etcd_links_ : etcd_links_.emplace(cluster_);
  }

  // Does what an operator would: starts what has died, and replaces a store that will not open.
  // Returns how many it replaced.
  std::size_t revive();

  // Until a scrub finds nothing, every video is fully protected, and no server has a stale shard.
  void wait_until_healed();

 private:
  test::TestCluster cluster_;
  std::map<std::string, test::SmallDisk> disks_;
  std::optional<test::EtcdLinks> etcd_links_;
};

}  // namespace millrace::chaos
