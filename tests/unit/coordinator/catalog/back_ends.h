// The fixture of the tests that run against both kinds of metadata.
#pragma once

#include <list>

#include "millrace/coordinator/catalog/local_metadata.h"
#include "millrace/tests/cluster/support/etcd_server.h"
#include "millrace/tests/support/etcd_leader.h"
#include "millrace/tests/support/volatile_disk.h"

namespace millrace::coordinator {

class OnBothBackEnds : public ::testing::TestWithParam<std::string> {
 protected:
  OnBothBackEnds() { reopen(); }
  ~OnBothBackEnds() override { loop.abandon_tasks(); }

  // RocksDB loses what it has not synced. In etcd, a new leader takes over.
  void reopen() {
    if (GetParam() == "etcd") {
      if (!etcd) etcd.emplace();
      metadata = &leaders.emplace_back(loop, test::etcd_at(etcd->url())).metadata;
      return;
    }
    disk.cut_power();
    embedded.reset();
    disk.lose_the_rest();
    embedded = test::must(open_local_metadata(scratch.path(), workers, &disk));
    metadata = embedded.get();
  }

  ScratchFolder scratch = test::must(ScratchFolder::make());
  test::VolatileDisk disk;
  std::optional<test::EtcdServer> etcd;
  net::Loop loop;
  net::WorkerPool workers{1};
  std::unique_ptr<Metadata> embedded;
  std::list<test::EtcdLeader> leaders;
  Metadata* metadata = nullptr;
};

inline auto both_back_ends() { return ::testing::Values("rocksdb", "etcd"); }
inline std::string back_end_name(const ::testing::TestParamInfo<std::string>& info) {
  return info.param;
}

}  // namespace millrace::coordinator
