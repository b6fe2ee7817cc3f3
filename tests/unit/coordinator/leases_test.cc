// Both sides of the leases on names: first on paper, and then at a running coordinator.
#include "millrace/common/cluster/name_leases.h"
#include "millrace/common/records/lease_methods.h"
#include "millrace/common/records/records.h"
#include "millrace/tests/unit/coordinator/support/coordinator_fixture.h"

namespace millrace::coordinator {
namespace {

using cluster::NameLeases;
using test::must;

// A gateway that polls only when the test says so.
struct Poller {
  Poller() { request.set_wants_lease(true); }

  void take(const proto::FollowReply& reply, Seconds asked_at) {
    leases.apply(reply, asked_at);
    request.set_leader(reply.leader());
    request.set_names_revision(reply.names_revision());
  }

  void poll(LeaseTable& table, Seconds now) {
    proto::FollowReply reply;
    if (table.renew(request, now)) reply.set_lease_s(LeaseTable::lease_length.count());
    table.add_news(request, reply);
    take(reply, now);
  }

  proto::FollowRequest request;
  NameLeases leases;
};

class OnPaper : public ::testing::Test {
 protected:
  OnPaper() { gateway.poll(table, now); }

  LeaseTable table{1};
  Poller gateway;
  Seconds now{10};
};

TEST_F(OnPaper, AChangeRevokesEverySpellingOfItsNameAndNoOtherName) {
  const NameLeases::Lease changed = gateway.leases.take("cafe\u0301");
  const NameLeases::Lease other = gateway.leases.take("other");
  table.change("caf\u00e9", true);
  gateway.poll(table, now);
  EXPECT_FALSE(gateway.leases.holds(changed, now));
  EXPECT_TRUE(gateway.leases.holds(other, now));
  EXPECT_TRUE(gateway.leases.holds(gateway.leases.take("caf\u00e9"), now));
}

TEST_F(OnPaper, AChangeIsUnheardUntilItIsAcknowledgedOrTheLeaseHasEndedAtTheGateway) {
  const NameLeases::Lease lease = gateway.leases.take("a");
  table.change("a", true);
  const Seconds until = table.unheard_until(table.revision());
  EXPECT_TRUE(gateway.leases.holds(lease, now));
  EXPECT_FALSE(gateway.leases.holds(lease, until));
  gateway.poll(table, now);
  EXPECT_EQ(table.unheard_until(table.revision()), until);
  gateway.poll(table, now);
  EXPECT_EQ(table.unheard_until(table.revision()), -forever);
}

TEST_F(OnPaper, AGatewayThatIsTooFarBehindOrMeetsAnotherLeaderLosesEveryLease) {
  NameLeases::Lease lease = gateway.leases.take("a");
  table.change("a", true);
  for (std::size_t i = 0; i < LeaseTable::changes_kept; ++i) table.change("b", true);
  gateway.poll(table, now);
  EXPECT_FALSE(gateway.leases.holds(lease, now));

  lease = gateway.leases.take("a");
  LeaseTable successor(2);
  while (successor.revision() < table.revision()) successor.change("b", true);
  gateway.poll(successor, now);
  EXPECT_GT(successor.unheard_until(successor.revision()), now);
  EXPECT_FALSE(gateway.leases.holds(lease, now));
}

TEST_F(OnPaper, ANewNameIsNoRemoval) {
  table.change("new", false);
  table.change("old", true);
  EXPECT_FALSE(table.removed_since("new", 0));
  EXPECT_TRUE(table.removed_since("old", 0));
  EXPECT_FALSE(table.removed_since("old", table.revision()));
}

class Leases : public test::CoordinatorFixture {
 protected:
  Leases() {
    add_origin();
    start();
  }

  // The gateway then falls silent.
  NameLeases::Lease lease_on(const std::string& name) {
    run_until("there is a lease", [&] {
      const Seconds asked_at = steady_now();
      gateway.take(must(ask(proto::follow, gateway.request)), asked_at);
      return gateway.leases.active(steady_now());
    });
    return gateway.leases.take(name);
  }

  proto::Video replace(const std::string& name) {
    proto::BeginUploadRequest request = upload_request(name, {1, 0});
    request.mutable_video()->set_replaces(true);
    return must(commit(must(ask(proto::begin_upload, request)).video())).video();
  }

  Poller gateway;
};

TEST_F(Leases, ARemovalOutlastsTheLeaseOfASilentGateway) {
  const UploadId video = put("a");
  const NameLeases::Lease lease = lease_on("a");
  must(remove(video));
  EXPECT_FALSE(gateway.leases.holds(lease, steady_now()));
}

TEST_F(Leases, AReplacementOutlastsALeaseFromBeforeARestart) {
  put("a");
  const NameLeases::Lease lease = lease_on("a");
  start();
  replace("a");
  EXPECT_FALSE(gateway.leases.holds(lease, steady_now()));
}

TEST_F(Leases, ARemovalOutlastsALeaseThatIsNewerThanARestoredCatalog) {
  const UploadId video = put("a");
  const test::MemoryMetadata backup = metadata;
  const NameLeases::Lease lease = lease_on("a");
  metadata = backup;
  start();
  must(remove(video));
  EXPECT_FALSE(gateway.leases.holds(lease, steady_now()));
}

TEST_F(Leases, AReplacementOutlastsALeaseFromALostCatalog) {
  put("a");
  EXPECT_TRUE(catalog().is_new_cluster());
  const NameLeases::Lease lease = lease_on("a");
  disks[0].cluster = catalog().cluster();
  metadata = test::MemoryMetadata();
  start();
  replace("a");
  EXPECT_FALSE(gateway.leases.holds(lease, steady_now()));
}

TEST_F(Leases, OneIsGrantedWhileTheCatalogCannotBeWritten) {
  metadata.hung = true;
  EXPECT_GT(must(ask(proto::follow, gateway.request)).lease_s(), 0);
}

TEST_F(Leases, AVideoThatIsNoNewerThanAnEarlierOneOfItsNameIsMarked) {
  proto::BeginUploadRequest request = upload_request("a", {1, 0});
  request.mutable_video()->set_replaces(true);
  const proto::Video first = must(ask(proto::begin_upload, request)).video();
  const proto::Video second = must(ask(proto::begin_upload, request)).video();
  const proto::Video overtaking = replace("a");
  EXPECT_FALSE(overtaking.date_reused());
  EXPECT_TRUE(must(commit(second)).video().date_reused());
  must(remove(records::upload_of(second)));
  EXPECT_TRUE(must(commit(first)).video().date_reused());
}

}  // namespace
}  // namespace millrace::coordinator
