#include "millrace/coordinator/catalog/catalog.h"

#include "back_ends.h"
#include "millrace/tests/support/commit_request.h"

namespace millrace::coordinator {
namespace {

using test::failure;
using test::must;
using ::testing::HasSubstr;

class CatalogTest : public OnBothBackEnds {
 protected:
  CatalogTest() { cut_power(); }

  void cut_power() {
    reopen();
    must(loop.finish(catalog.emplace(*metadata).load()));
  }

  void begin(std::uint64_t upload, const std::string& name) {
    proto::Video video;
    video.set_name(name);
    auto& copy = *video.add_copies();
    copy.set_upload(upload);
    copy.set_shard_bytes(100);
    copy.add_shards()->set_server(1);
    must(loop.finish(catalog->begin_upload(video)));
  }

  Status commit(std::uint64_t upload, const std::string& name, const std::string& manifest = "m") {
    return loop.finish(catalog->commit_upload(test::commit_of(UploadId{upload}, name), manifest));
  }

  std::string manifest_of(std::uint64_t upload) {
    return must(loop.finish(catalog->manifest(UploadId{upload})));
  }

  std::optional<Catalog> catalog;
};

INSTANTIATE_TEST_SUITE_P(On, CatalogTest, both_back_ends(), back_end_name);

TEST_P(CatalogTest, EveryStepOfAVideosLifeSurvivesAPowerCut) {
  const ClusterId cluster = catalog->cluster();
  std::string manifest;
  while (manifest.size() < 3 * mib) manifest += std::to_string(manifest.size());
  begin(1, "a");
  cut_power();
  EXPECT_FALSE(catalog->find("a"));
  must(commit(1, "a", manifest));
  cut_power();
  EXPECT_TRUE(catalog->find("a"));
  EXPECT_TRUE(manifest_of(1) == manifest);
  EXPECT_EQ(catalog->shards_by_server().bytes(ServerId{1}), 100);
  must(loop.finish(catalog->remove_video(UploadId{1})));
  cut_power();
  EXPECT_FALSE(catalog->find("a"));
  EXPECT_EQ(manifest_of(1), "");
  EXPECT_TRUE(catalog->removed(UploadId{1}));
  EXPECT_EQ(catalog->cluster(), cluster);
}

TEST_P(CatalogTest, OfTwoUploadsUnderOneNameOnlyTheFirstToCommitWins) {
  begin(1, "a");
  begin(2, "a");
  must(commit(2, "a", "second"));
  EXPECT_THAT(failure(commit(1, "a", "first")), HasSubstr("already exists"));
  must(loop.finish(catalog->discard_upload(UploadId{1})));
  EXPECT_EQ(manifest_of(2), "second");
  EXPECT_EQ(catalog->shards_by_server().bytes(ServerId{1}), 100);
}

constexpr const char* composed = "caf\u00e9";
constexpr const char* decomposed = "cafe\u0301";

TEST_P(CatalogTest, NamesThatDifferOnlyInNormalizationAreOneName) {
  for (std::uint64_t upload = 1;
       const auto& [stored, asked] : {std::pair{composed, decomposed}, {decomposed, composed}}) {
    begin(upload, stored);
    begin(upload + 1, asked);
    must(commit(upload, stored));
    cut_power();
    EXPECT_EQ(must(catalog->find(asked))->name(), stored);
    EXPECT_THAT(failure(commit(upload + 1, asked)), HasSubstr("already exists"));
    EXPECT_FALSE(catalog->find("CAF\u00c9"));
    must(loop.finish(catalog->remove_video(UploadId{upload})));
    EXPECT_FALSE(catalog->find(asked));
    upload += 2;
  }
}

TEST_P(CatalogTest, TwoOldNamesThatNowCollideAreEachFoundByTheirOwnSpelling) {
  for (std::uint64_t upload = 1; const char* name : {composed, decomposed}) {
    proto::Video video;
    video.set_name(name);
    video.add_copies()->set_upload(upload++);
    must(loop.finish(catalog->restore_video(video, "m")));
  }
  cut_power();
  for (const char* name : {composed, decomposed})
    EXPECT_EQ(must(catalog->find(name))->name(), name);
  must(loop.finish(catalog->remove_video(UploadId{1})));
  EXPECT_EQ(must(catalog->find(composed))->name(), decomposed);
}

TEST_P(CatalogTest, ACommitCanBeRepeatedAndALateAbortDoesNotUndoIt) {
  begin(1, "a");
  must(commit(1, "a"));
  EXPECT_TRUE(commit(1, "a"));
  must(loop.finish(catalog->discard_upload(UploadId{1})));
  EXPECT_TRUE(catalog->find("a"));
  EXPECT_FALSE(catalog->removed(UploadId{1}));
}

TEST_P(CatalogTest, AFurtherCopyThatIsDroppedIsRemovedForGoodAndItsVideoStays) {
  begin(1, "a");
  must(commit(1, "a"));
  must(loop.finish(catalog->update_video(UploadId{1}, [](proto::Video& video) {
    video.add_copies()->set_upload(2);
    video.mutable_copies(1)->add_shards()->set_server(7);
    return Status();
  })));
  EXPECT_EQ(catalog->shards_by_server().shards(ServerId{7}).size(), 1);
  must(loop.finish(catalog->update_video(UploadId{2}, [](proto::Video& video) {
    video.mutable_copies()->RemoveLast();
    return Status();
  })));
  EXPECT_TRUE(catalog->shards_by_server().shards(ServerId{7}).empty());
  cut_power();
  EXPECT_TRUE(catalog->removed(UploadId{2}));
  EXPECT_TRUE(catalog->find("a"));
}

TEST_P(CatalogTest, OnlyAnEmptyCatalogTakesInTheStoresOfAnotherCluster) {
  must(loop.finish(catalog->accept_cluster(ClusterId{5})));
  begin(1, "a");
  cut_power();
  EXPECT_TRUE(loop.finish(catalog->accept_cluster(ClusterId{5})));
  EXPECT_THAT(failure(loop.finish(catalog->accept_cluster(ClusterId{6}))),
              HasSubstr("another cluster"));
}

TEST_P(CatalogTest, ADiscardedUploadCannotBeCommitted) {
  begin(1, "a");
  must(loop.finish(catalog->discard_upload(UploadId{1})));
  EXPECT_THAT(failure(commit(1, "a")), HasSubstr("put it again"));
}

}  // namespace
}  // namespace millrace::coordinator
