#include "millrace/tests/unit/coordinator/support/coordinator_fixture.h"

namespace millrace::test {
namespace {

class StatusOfPools : public CoordinatorFixture {
 protected:
  StatusOfPools() {
    settings.placement = must(policy::find_placement("pools"));
    settings.pool_size = 2;
  }

  std::vector<std::uint32_t> pools() {
    std::vector<std::uint32_t> numbers;
    const proto::StatusReply status = must(ask(proto::status, {}));
    for (const auto& state : status.servers()) numbers.push_back(state.load().server().pool());
    return numbers;
  }
};

TEST_F(StatusOfPools, ShowsServersThatHaveJustRegisteredInTheirPools) {
  for (int i = 0; i < 4; ++i) add_origin();
  start();
  EXPECT_THAT(pools(), testing::UnorderedElementsAre(1, 1, 2, 2));
}

// The pools have yet to be formed here, and a status that formed them would wait for its commit.
TEST_F(StatusOfPools, IsAnsweredWhileTheCatalogCannotBeWritten) {
  const auto* in_pools = std::exchange(settings.placement, must(policy::find_placement("random")));
  for (int i = 0; i < 2; ++i) add_origin();
  start();
  for (FakeDisk& disk : disks) disk.up = false;
  settings.placement = in_pools;
  metadata.hung = true;
  start();
  EXPECT_THAT(pools(), testing::ElementsAre(0, 0));
  metadata.hung = false;
  run_until("the pool is formed", [&] { return pools() == std::vector<std::uint32_t>{1, 1}; });
}

}  // namespace
}  // namespace millrace::test
