#include "millrace/coordinator/repair/backfill.h"
#include "millrace/coordinator/repair/recoder.h"
#include "millrace/coordinator/repair/shard_damage.h"
#include "millrace/tests/support/paper_cluster.h"

namespace millrace::coordinator {
namespace {

using test::failure;
using test::must;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using Kind = RepairTask::Kind;

Stripes stripes(std::initializer_list<std::uint64_t> numbers) {
  return {numbers.begin(), numbers.end()};
}

void damage(proto::Video& video, int shard, std::initializer_list<std::uint64_t> numbers) {
  add_damage(*video.mutable_copies(0)->mutable_shards(shard), stripes(numbers));
}

class Decisions : public test::PaperCluster {
 protected:
  // These listeners would send commands to the servers, which do not exist.
  Decisions() {
    membership.on_store_change.clear();
    catalog.on_removed.clear();
  }

  std::vector<RepairTask> tasks(const proto::Video& video, Seconds repair_after = forever) {
    return ClusterSnapshot(context, inventory, repair_after).tasks(video);
  }

  std::vector<Kind> kinds(const proto::Video& video, Seconds repair_after = forever) {
    std::vector<Kind> all;
    for (const RepairTask& task : tasks(video, repair_after)) all.push_back(task.kind);
    return all;
  }

  proto::Protection assess(const proto::Video& video) {
    proto::Protection protection;
    ClusterSnapshot(context, inventory, forever).assess(video, protection);
    return protection;
  }

  void build_replacement(UploadId video) {
    must(loop.finish(catalog.update_video(video, [](proto::Video& edited) {
      std::ranges::for_each(*edited.mutable_copies(1)->mutable_shards(), clear_damage);
      return Status();
    })));
  }

  GarbageCollector collector{loop, commands, catalog, membership};
  CoordinatorContext context{loop, catalog, membership, commands, placer, collector};
  InventoryCheck inventory{context};
  Status unreserved;
  Recoder recoder{context, [this](const std::string& /*name*/) { return unreserved; }};
};

TEST_F(Decisions, AShardIsRebuiltOnceItsServerHasBeenDownOrUnreachableForLongEnough) {
  unreachable = {2};
  start_up_to(4);
  stop(1);
  const proto::Video video = video_of({1, 2}, {1, 2, 3});
  EXPECT_THAT(kinds(video), IsEmpty());
  EXPECT_THAT(kinds(video, Seconds(0)), ElementsAre(Kind::rebuild, Kind::rebuild));
  EXPECT_EQ(assess(video).servers_to_spare(), 0);
}

TEST_F(Decisions, AStrayStandsInForADamagedShardAndIsDeletedBesideASoundOne) {
  start_up_to(3);
  proto::Video video = video_of({1, 1}, {1, 2});
  inventory.add({{records::upload_of(video), ShardIndex(0)}, ServerId{3}});
  EXPECT_THAT(kinds(video), ElementsAre(Kind::delete_stray));
  damage(video, 0, {7});
  EXPECT_THAT(kinds(video), ElementsAre(Kind::adopt, Kind::rebuild));
}

TEST_F(Decisions, ShardsLeaveADrainingServerAndACrowdedHost) {
  start_up_to(3);
  EXPECT_THAT(kinds(video_of({1, 1}, {1, 2})), IsEmpty());
  drain(3);
  EXPECT_THAT(kinds(video_of({1, 1}, {1, 3})), ElementsAre(Kind::move));
  start(4, {.host = "127.0.0.2"});
  EXPECT_THAT(kinds(video_of({1, 1}, {1, 2})), ElementsAre(Kind::spread, Kind::spread));
}

TEST_F(Decisions, AVideoIsAsSafeAsItsWorstStripe) {
  start_up_to(5);
  proto::Video video = video_of({2, 2}, {1, 2, 3, 4});
  for (const int shard : {0, 1, 2}) damage(video, shard, {static_cast<std::uint64_t>(shard)});
  EXPECT_EQ(assess(video).degraded_videos(), 1);
  EXPECT_EQ(assess(video).servers_to_spare(), 1);
  damage(video, 1, {0});
  EXPECT_EQ(assess(video).servers_to_spare(), 0);
  EXPECT_EQ(assess(video).unreadable_videos(), 0);
  stop(4);
  EXPECT_EQ(assess(video).unreadable_videos(), 1);
  EXPECT_EQ(tasks(video)[0].spare, -1);
}

TEST(ShardDamage, OnlyAWholeReadingMakesItLess) {
  proto::Shard shard;
  add_damage(shard, stripes({5}));
  add_damage(shard, stripes({2, 5}));
  EXPECT_THAT(shard.damaged_stripes(), ElementsAre(2, 5));
  EXPECT_TRUE(covers(stripes({2}), shard));
  EXPECT_FALSE(covers(stripes({2, 3}), shard));
  add_damage(shard, {});
  add_damage(shard, stripes({1}));
  EXPECT_TRUE(records::is_wholly_damaged(shard));
  set_damage(shard, stripes({1}));
  EXPECT_THAT(shard.damaged_stripes(), ElementsAre(1));
}

TEST(ShardDamage, TooManyStripesCountAsAll) {
  proto::Shard shard;
  Stripes many;
  while (many.size() <= 1024) many.Add(many.size());
  add_damage(shard, many);
  EXPECT_TRUE(records::is_wholly_damaged(shard));
}

TEST_F(Decisions, AClusterAsWideAsACodeIsCountedUntilItHasASpareServer) {
  start_up_to(3);
  const proto::Video video = video_of({2, 1}, {1, 2, 3});
  EXPECT_EQ(assess(video).videos_as_wide_as_cluster(), 1);
  start(4, {});
  EXPECT_EQ(assess(video).videos_as_wide_as_cluster(), 0);
}

TEST_F(Decisions, AVideoIsWidenedAsFarAsTheServersAllowAndBeforeSaferVideosAreRebuilt) {
  start(1, {});
  proto::Video narrow = video_of({1, 0}, {1});
  records::set_wanted_code(narrow, {3, 3});
  EXPECT_THAT(kinds(narrow), IsEmpty());
  EXPECT_EQ(assess(narrow).videos_short_of_protection(), 1);

  start_up_to(4);
  EXPECT_EQ(placer.open_servers().next_code(narrow), (Code{2, 2}));
  proto::Video safer = video_of({1, 2}, {1, 2, 3});
  damage(safer, 0, {});
  EXPECT_LT(tasks(narrow).at(0).urgency(), tasks(safer).at(0).urgency());
}

TEST_F(Decisions, ARecodeSwitchesOnlyToACopyThatIsWhole) {
  start_up_to(3);
  const UploadId old = store(video_of({1, 0}, {1}));
  const std::string manifest = must(loop.finish(catalog.manifest(old)));
  must(loop.finish(recoder.request(old, {2, 1})));
  must(loop.finish(recoder.begin(old)));
  const UploadId replacement{records::replacement_of(*catalog.find(old))->upload()};
  must(loop.finish(recoder.finish(old)));
  build_replacement(old);
  stop(2);
  must(loop.finish(recoder.finish(old)));
  start(2, {});
  unreserved = Error{ErrorCode::failed, "reserved"};
  EXPECT_EQ(failure(loop.finish(recoder.finish(old))), "reserved");
  EXPECT_FALSE(catalog.removed(old));

  unreserved = {};
  must(loop.finish(recoder.finish(old)));
  Catalog reloaded(metadata);
  must(loop.finish(reloaded.load()));
  EXPECT_TRUE(reloaded.removed(old));
  EXPECT_EQ(records::original_upload_of(*reloaded.find(replacement)), old);
  EXPECT_FALSE(records::is_to_be_recoded(*reloaded.find(replacement)));
  EXPECT_EQ(must(loop.finish(reloaded.manifest(replacement))), manifest);
  EXPECT_EQ(must(loop.finish(reloaded.manifest(old))), "");
}

TEST_F(Decisions, AReplacementIsRemovedOnlyWhileTheFirstCopyIsReadable) {
  start_up_to(3);
  const UploadId video = store(video_of({1, 0}, {1}));
  EXPECT_THAT(failure(loop.finish(recoder.request(video, {2, 2}))), HasSubstr("needs 4 servers"));
  must(loop.finish(recoder.request(video, {2, 1})));
  must(loop.finish(recoder.begin(video)));
  stop(1);
  EXPECT_THAT(failure(loop.finish(recoder.abandon(video))), HasSubstr("unreadable"));
  start(1, {});
  must(loop.finish(recoder.request(video, {1, 0})));
  EXPECT_EQ(catalog.find(video)->copies_size(), 1);
  EXPECT_THAT(kinds(*catalog.find(video)), IsEmpty());
}

TEST_F(Decisions, AnEmptyServerIsFilledFromTheFullestAndNotBeyondItsShare) {
  start_up_to(3, 100'000);
  const auto next = [&] {
    return next_backfill(context, ServerId{3}, [](UploadId) { return false; });
  };
  store(video_of({1, 0}, {1}));
  EXPECT_FALSE(next());
  for (int i = 0; i < 3; ++i) store(video_of({1, 0}, {2}));
  ASSERT_TRUE(next());
  EXPECT_THAT(test::holders_of(*catalog.find_copy(next()->shard.upload)), ElementsAre(2));
}

}  // namespace
}  // namespace millrace::coordinator
