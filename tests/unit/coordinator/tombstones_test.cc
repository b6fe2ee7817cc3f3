// When the coordinator collects tombstones, and what holds it back.
#include "millrace/common/records/records.h"
#include "millrace/tests/unit/coordinator/support/coordinator_fixture.h"

namespace millrace::test {
namespace {

class Tombstones : public CoordinatorFixture {
 protected:
  Tombstones() {
    settings.tombstones.interval = Seconds(0.05);
    for (int i = 0; i < 3; ++i) add_origin();
    start();
  }

  UploadId put_and_remove(const std::string& name) {
    const UploadId video = put(name, {1, 1});
    must(remove(video));
    return video;
  }

  proto::RepairState state() { return must(ask(proto::status, {})).repair(); }

  void until_collected(UploadId video) {
    run_until("it is collected", [&] { return !catalog().removed(video); });
  }

  void until_they_wait_for(const std::string& server) {
    run_until("a round waits for " + server, [&] {
      const proto::RepairState now = state();
      return catalog().round() > catalog().collected_round() &&
             std::ranges::equal(now.tombstones_wait_for(), std::array{server});
    });
  }

  [[nodiscard]] std::size_t on_servers() const {
    std::size_t count = 0;
    for (const FakeDisk& disk : disks) count += disk.tombstones.size();
    return count;
  }
};

TEST_F(Tombstones, NoneIsLeftAnywhereAfterManyPutsAndRemovals) {
  add_edge(1, 1).tombstones.insert(UploadId{7});
  start();
  for (int i = 0; i < 150; ++i) put_and_remove("a");
  run_until("all are collected", [&] { return state().tombstones() + on_servers() == 0; });
  start();
  EXPECT_TRUE(catalog().tombstones().empty());
}

TEST_F(Tombstones, TheyWaitForAServerThatIsDownAndItsShardGoesFirst) {
  const UploadId video = put("a", {1, 2});
  disks[0].up = false;
  start();
  must(remove(video));
  until_they_wait_for("origin-1");
  EXPECT_EQ(state().tombstones(), 1);
  disks[0].up = true;
  until_collected(video);
  EXPECT_FALSE(disks[0].holds(video));
}

TEST_F(Tombstones, TheyWaitForAServerOfTheFirstRelease) {
  disks[1].is_released = true;
  start();
  const UploadId video = put_and_remove("a");
  until_they_wait_for("origin-2");
  disks[1].is_released = false;
  start();
  until_collected(video);
}

TEST_F(Tombstones, PastTheirLimitTheyGoOnAndWhatTheAbsentServerHasIsDoubtful) {
  const UploadId video = put("a", {1, 2});
  const UploadId kept = put("kept", {1, 2});
  settings.tombstones.most_kept = 2;
  disks[0].up = false;
  start();
  must(remove(video));
  until_they_wait_for("origin-1");
  put_and_remove("b");
  until_collected(video);
  disks[0].up = true;
  run_until("it has caught up", [&] { return disks[0].marks.checked() > 0; });
  EXPECT_THAT(disks[0].marks.doubtful(), testing::ElementsAre(number_of(video)));
  EXPECT_TRUE(disks[0].holds(video) && disks[0].holds(kept));
}

TEST_F(Tombstones, OneStaysWhileAServerIsStillWritingItsUpload) {
  const UploadId copied = put("a", {1, 1});
  disks[2].writing = {copied};
  must(remove(copied));
  until_collected(put_and_remove("b"));
  EXPECT_TRUE(catalog().removed(copied));
  EXPECT_EQ(on_servers(), 3);
  disks[2].writing.clear();
  until_collected(copied);
}

TEST_F(Tombstones, ARoundWaitsForEarlierPutsAndThenFencesThemOff) {
  until_collected(put_and_remove("a"));
  const proto::Video slow = must(ask(proto::begin_upload, upload_request("slow", {1, 1}))).video();
  const UploadId video = put_and_remove("b");
  run_until("a round waits for it", [&] { return !state().tombstones_obstacle().empty(); });
  EXPECT_LE(disks[0].marks.fenced(), slow.begun_in_round());
  must(commit(slow));
  until_collected(video);
  EXPECT_GT(disks[0].marks.fenced(), slow.begun_in_round());
}

TEST_F(Tombstones, APutIsFencedOffThoughAServerHadNotAnsweredWhenItBegan) {
  disks[0].withholds_marks = true;
  start();
  const proto::Video early = must(ask(proto::begin_upload, upload_request("a", {1, 1}))).video();
  EXPECT_GT(early.begun_in_round(), 0);
  must(commit(early));
  disks[0].withholds_marks = false;
  until_collected(put_and_remove("b"));
  EXPECT_GT(disks[0].marks.fenced(), early.begun_in_round());
}

TEST_F(Tombstones, AnOldCatalogCollectsNothingUntilARecoveryHasUnlistedWhatWasRemoved) {
  const UploadId video = put("a", {1, 1});
  put("kept", {1, 1});
  const MemoryMetadata backup = metadata;
  must(remove(video));
  until_collected(video);
  for (FakeDisk& disk : disks) disk.refuses_copies = true;  // No shard is left to rebuild from.
  metadata = backup;
  start();
  const UploadId later = put_and_remove("b");
  run_until("a round waits", [&] {
    return catalog().round() > 0 && state().tombstones_obstacle().ends_with("recover'");
  });
  EXPECT_EQ(must(ask(proto::recover, {})).removed(), 1);
  EXPECT_THAT(catalog().videos(), testing::ElementsAre(testing::Key("kept")));
  EXPECT_FALSE(catalog().removed(video));
  until_collected(later);
}

}  // namespace
}  // namespace millrace::test
