#include "millrace/client/connection/connection.h"

#include "millrace/tests/support/results.h"

namespace millrace::connection {
namespace {

using test::failure;
using testing::HasSubstr;

Target with_no_coordinator_running() {
  net::Loop loop;
  Target target;
  target.coordinators = {test::must(net::Listener::open(loop, {})).address()};
  return target;
}

Task<Status> fail_with(Error error) { co_return error; }

TEST(Connection, AdvisesToCheckACoordinatorThatIsOutOfReach) {
  Connection connection(with_no_coordinator_running(), {});
  EXPECT_THAT(failure(connection.ask(proto::status, {})), HasSubstr("check the address"));
}

// A video or a server may be named like the coordinator.
TEST(Connection, DoesNotBlameTheCoordinatorForAnErrorThatOnlyMentionsIt) {
  Connection connection(with_no_coordinator_running(), {});
  const Error error{ErrorCode::unavailable, connection.cluster().coordinator().name()};
  EXPECT_EQ(failure(connection.finish(fail_with(error))), error.message);
}

}  // namespace
}  // namespace millrace::connection
