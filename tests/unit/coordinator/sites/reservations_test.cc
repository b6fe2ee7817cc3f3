// Which reservations the coordinator admits, where it puts their copies, and what it sets aside.
// The sites lie on a line, one hop apart: a - b - c - d - e.
#include "millrace/common/base/files.h"
#include "millrace/common/records/site_methods.h"
#include "millrace/tests/unit/coordinator/support/coordinator_fixture.h"

namespace millrace::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using State = proto::ReservationStatus;

constexpr std::uint64_t video_bytes = 10'000'000;
constexpr double hour = 3600;

class Reserving : public CoordinatorFixture {
 protected:
  // Each site gets one server, with room for one video and a half. The videos `x` and `y` are on a
  // server that is at no site.
  void start_with(const std::vector<std::string>& sites) {
    const ScratchFolder folder = must(ScratchFolder::make());
    settings.sites.topology = folder.path() / "line.csv";
    must(write_file(settings.sites.topology, "from,to\na,b\nb,c\nc,d\nd,e\n"));
    must(settings.sites.load());
    add_origin();
    start();
    x = put("x", {1, 0}, video_bytes);
    put("y", {1, 0}, video_bytes);
    for (const std::string& site : sites) add_origin(site, video_bytes * 3 / 2);
    // Known servers are not backfilled, which would take up some of their room.
    for (const FakeDisk& disk : disks) {
      const coordinator::Entry entry{"server/" + hex(disk.id()), disk.record().SerializeAsString()};
      must(loop().finish(metadata.commit({.put = {entry}})));
    }
    start();
  }

  // Its id is the video's name, and it lasts an hour.
  static proto::ReserveRequest request_for(const std::string& video, double max_hops,
                                           double start_in_s = 0) {
    proto::ReserveRequest request;
    request.set_id(video);
    request.set_time_limit_s(30);
    proto::Terms& terms = *request.mutable_terms();
    terms.add_videos(video);
    terms.set_max_delay(max_hops);
    terms.set_start_in_s(start_in_s);
    terms.set_duration_s(hour);
    return request;
  }

  Result<proto::ReserveReply> reserve(const proto::ReserveRequest& request) {
    return ask(proto::reserve, request);
  }

  void cancel(const std::string& id) {
    proto::CancelReservationRequest request;
    request.set_id(id);
    must(ask(proto::cancel_reservation, request));
  }

  State listed(const std::string& id) {
    proto::ListReservationsRequest request;
    request.set_id(id);
    return must(ask(proto::list_reservations, request)).reservations(0);
  }

  std::vector<std::string> sites_of(const std::string& id) {
    std::vector<std::string> names;
    const State status = listed(id);
    for (const State::Site& site : status.sites()) names.push_back(site.name());
    return names;
  }

  void wait_for(const std::string& id, State::State state) {
    run_until(id + " is " + State::State_Name(state), [&] { return listed(id).state() == state; });
  }

  FakeDisk& server_at(const std::string& site) {
    return *std::ranges::find(disks, site, [](const auto& disk) { return disk.record().site(); });
  }

  // Whether a put of this size would fit on every server.
  bool fits_everywhere(std::uint64_t shard_bytes) {
    auto request = upload_request("z", {disks.size(), 0}, shard_bytes);
    request.set_only_check(true);
    return static_cast<bool>(ask(proto::begin_upload, request));
  }

  UploadId x{};
};

TEST_F(Reserving, TheFewestSitesThatKeepTheGuaranteeGetACopy) {
  start_with({"a", "b", "c", "d", "e"});
  must(reserve(request_for("x", 2)));
  EXPECT_THAT(sites_of("x"), ElementsAre("c"));
  wait_for("x", State::ACTIVE);
  for (const std::string site : {"a", "b", "c", "d", "e"}) {
    EXPECT_EQ(server_at(site).shards.size(), site == "c" ? 1 : 0) << site;
  }
}

TEST_F(Reserving, ASiteWhoseSpaceIsPromisedIsPassedOver) {
  start_with({"b", "c", "d"});
  must(reserve(request_for("x", 2)));
  const proto::ReserveReply second = must(reserve(request_for("y", 2)));
  EXPECT_THAT(sites_of("y"), ElementsAre("b", "d"));
  EXPECT_THAT(second.notices(), testing::Contains(HasSubstr("Passed over: 'c'")));
}

TEST_F(Reserving, TheSameSpaceIsRefusedForAnOverlappingPeriodAndGivenForALaterOne) {
  start_with({"c"});
  must(reserve(request_for("x", 2, hour)));
  EXPECT_THAT(failure(reserve(request_for("y", 2, 1.5 * hour))),
              AllOf(HasSubstr("no site has room"), HasSubstr("reservation 'x'")));
  EXPECT_TRUE(reserve(request_for("y", 2, 3 * hour)));
}

TEST_F(Reserving, AFutureReservationCopiesNothingYetAndKeepsItsSpaceFromPutsAcrossARestart) {
  start_with({"c"});
  ASSERT_TRUE(fits_everywhere(video_bytes));
  must(reserve(request_for("x", 2, hour)));
  start();
  EXPECT_EQ(listed("x").state(), State::SCHEDULED);
  EXPECT_TRUE(server_at("c").shards.empty());
  EXPECT_FALSE(fits_everywhere(video_bytes));
  EXPECT_TRUE(fits_everywhere(video_bytes / 10));
  cancel("x");
  EXPECT_TRUE(fits_everywhere(video_bytes));
}

TEST_F(Reserving, ADryRunRecordsNothingAndARepeatedRequestIsTheSameReservation) {
  start_with({"c"});
  proto::ReserveRequest request = request_for("x", 2, hour);
  request.set_dry_run(true);
  EXPECT_EQ(must(reserve(request)).reservation().sites_size(), 1);
  EXPECT_TRUE(catalog().reservations().empty());

  request.set_dry_run(false);
  const std::int64_t starts = must(reserve(request)).reservation().start_unix_ms();
  EXPECT_EQ(must(reserve(request)).reservation().start_unix_ms(), starts);
  request.mutable_terms()->set_max_delay(3);
  EXPECT_EQ(reserve(request).error().code, ErrorCode::already_exists);
}

TEST_F(Reserving, ImpossibleTermsAreRefused) {
  start_with({"c"});
  const auto refusal = [&](auto change) {
    proto::ReserveRequest request = request_for("x", 2);
    change(*request.mutable_terms());
    return failure(reserve(request));
  };
  EXPECT_THAT(refusal([](auto& terms) { terms.clear_max_delay(); }), HasSubstr("a guarantee"));
  EXPECT_THAT(refusal([](auto& terms) { terms.set_duration_s(NAN); }), HasSubstr("a second"));
  EXPECT_THAT(refusal([](auto& terms) { terms.set_start_unix_ms(1000); }), HasSubstr("is past"));
  EXPECT_THAT(refusal([](auto& terms) { terms.set_videos(0, "absent"); }), HasSubstr("'absent'"));
  EXPECT_FALSE(reserve(request_for("x", 1)));  // From c, a and e are two hops away.
  EXPECT_TRUE(catalog().reservations().empty());
}

TEST_F(Reserving, AReservedVideoCannotBeRemovedAndCancellingDeletesTheCopy) {
  start_with({"c"});
  must(reserve(request_for("x", 2)));
  wait_for("x", State::ACTIVE);
  EXPECT_THAT(failure(remove(x)), HasSubstr("millrace unreserve x"));
  cancel("x");
  run_until("the copy is deleted", [&] { return server_at("c").shards.empty(); });
  EXPECT_TRUE(disks.front().holds(x));
  EXPECT_TRUE(remove(x));
}

TEST_F(Reserving, WhenASiteIsLostItsCopyMovesToOthersThatKeepTheGuarantee) {
  settings.sites.restore_after = Seconds(0);
  start_with({"b", "c", "d"});
  must(reserve(request_for("x", 2)));
  wait_for("x", State::ACTIVE);
  server_at("c").up = false;
  run_until("it has new sites", [&] { return listed("x").remappings() > 0; });
  wait_for("x", State::ACTIVE);
  EXPECT_THAT(sites_of("x"), ElementsAre("b", "d"));
}

TEST_F(Reserving, ACopyThatKeepsFailingBreaksTheReservationUntilItSucceeds) {
  start_with({"c"});
  server_at("c").refuses_copies = true;
  must(reserve(request_for("x", 2)));
  wait_for("x", State::BROKEN);
  EXPECT_THAT(listed("x").trouble(), HasSubstr("the disk is broken"));
  server_at("c").refuses_copies = false;
  wait_for("x", State::ACTIVE);
}

}  // namespace
}  // namespace millrace::test
