#include "millrace/common/net/loop.h"

#include "millrace/common/net/wait.h"
#include "millrace/tests/support/results.h"

namespace millrace::net {
namespace {

// Asio stops a loop when its last work ends, and a worker's thread may be late in doing so.
TEST(Loop, FinishesATaskThoughAsioStopsItMidway) {
  Loop loop;
  const auto task = [&]() -> Task<Result<int>> {
    loop.stop();
    co_await sleep_for(Seconds(0.001));
    co_return 7;
  };
  EXPECT_EQ(test::must(loop.finish(task())), 7);
}

}  // namespace
}  // namespace millrace::net
