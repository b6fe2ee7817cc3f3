#include "millrace/common/records/objects.h"

#include "millrace/common/base/wall_clock.h"
#include "millrace/coordinator/objects/buckets.h"
#include "millrace/coordinator/objects/listing.h"
#include "millrace/tests/support/commit_request.h"
#include "millrace/tests/support/memory_metadata.h"
#include "millrace/tests/support/results.h"

namespace millrace::coordinator {
namespace {

using test::must;

std::string random_key(Random& random, std::size_t longest) {
  std::string key;
  for (std::size_t left = random.below(longest + 1); left > 0; --left)
    key += "a./0"[random.below(4)];
  return key;
}

TEST(ListObjects, PagesOfAnySizeGiveEachKeyAndCommonPrefixOnceAndInOrder) {
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    Random random(seed);
    proto::ListObjectsRequest request;
    request.set_bucket("b");
    request.set_prefix(random_key(random, 1));
    request.set_delimiter(random_key(random, 2));
    request.set_limit(static_cast<std::uint32_t>(1 + random.below(4)));
    std::map<std::string, proto::Video> videos;
    std::set<std::string> expected;
    for (int i = 0; i < 40; ++i) {
      const std::string key = random_key(random, 4) + "a/"[random.below(2)];
      for (const std::string& name : {"b/" + key, "b./" + key, "b0/" + key}) {
        videos[name].set_name(name);
        videos[name].set_raw(true);
        videos[name].mutable_object()->set_etag("e");
      }
      if (!key.starts_with(request.prefix())) continue;
      const std::size_t cut = key.find(request.delimiter(), request.prefix().size());
      const bool whole = request.delimiter().empty() || cut == std::string::npos;
      expected.insert(whole ? key : key.substr(0, cut + request.delimiter().size()));
    }
    std::vector<std::string> listed;
    do {
      const proto::ListObjectsReply page = list_objects(videos, request);
      std::multiset<std::string> entries(page.common_prefixes().begin(),
                                         page.common_prefixes().end());
      for (const auto& object : page.objects()) entries.insert(object.key());
      ASSERT_LE(entries.size(), request.limit());
      listed.insert(listed.end(), entries.begin(), entries.end());
      request.set_after(page.next_after());
    } while (!request.after().empty());
    ASSERT_THAT(listed, ::testing::ElementsAreArray(expected)) << "seed " << seed;
  }
}

// Can make a commit, and report that it failed.
class DoubtfulMetadata : public test::MemoryMetadata {
 public:
  Task<Status> commit(Changes changes) override {
    ++commits;
    EXPECT_LE(changes.put.size() + changes.erase.size() + changes.erase_prefix.size(),
              Changes::most);
    const Status saved = co_await MemoryMetadata::commit(std::move(changes));
    if (std::exchange(denies_next, false)) co_return Error{ErrorCode::failed, "the sync failed"};
    co_return saved;
  }

  bool denies_next = false;
  int commits = 0;
};

class Objects : public ::testing::Test {
 protected:
  Objects() { restart(); }
  ~Objects() override { loop.abandon_tasks(); }

  void restart() { must(loop.finish(catalog.emplace(metadata).load())); }

  UploadId begin(const std::string& name, const std::string& multipart = "", Seconds age = {}) {
    proto::Video video;
    video.set_name(name);
    video.set_raw(true);
    video.set_replaces(true);
    video.set_created_unix_ms(to_unix_ms(wall_now() - age));
    if (!multipart.empty()) video.mutable_object()->set_multipart(multipart);
    video.add_copies()->set_upload(++uploads);
    must(loop.finish(catalog->begin_upload(video)));
    return UploadId{uploads};
  }

  Status commit(UploadId upload, const std::string& manifest = "manifest") {
    return loop.finish(catalog->commit_upload(
        test::commit_of(upload, catalog->uploads().at(upload).name()), manifest));
  }

  Task<Status> until_videos_are(std::size_t count) {
    for (int i = 0; i < 6000 && catalog->videos().size() != count; ++i) {
      co_await net::sleep_for(Seconds(0.01));
    }
    co_return Status();
  }

  net::Loop loop;
  DoubtfulMetadata metadata;
  std::optional<Catalog> catalog;
  std::uint64_t uploads = 0;
};

TEST_F(Objects, AReplacementRemovesTheOldUploadInTheSameCommit) {
  const UploadId old = begin("a");
  must(commit(old));
  const UploadId next = begin("a");
  must(commit(next));
  for (int starts = 0; starts < 2; ++starts, restart()) {
    EXPECT_TRUE(catalog->removed(old));
    EXPECT_EQ(catalog->find(old), nullptr);
    EXPECT_EQ(must(catalog->find("a")), catalog->find(next));
    EXPECT_EQ(must(loop.finish(catalog->manifest(old))), "");
  }
}

TEST_F(Objects, AReplacementThatLandedButWasReportedAsFailedLosesNothingWhenItIsAborted) {
  const UploadId old = begin("a");
  must(commit(old, "old manifest"));
  const UploadId next = begin("a");
  metadata.denies_next = true;
  EXPECT_FALSE(commit(next));
  must(loop.finish(catalog->discard_upload(next)));
  restart();
  EXPECT_FALSE(catalog->removed(old));
  EXPECT_EQ(must(catalog->find("a")), catalog->find(old));
  EXPECT_EQ(must(loop.finish(catalog->manifest(old))), "old manifest");
}

TEST_F(Objects, APutThatLandedButWasReportedAsFailedStaysGoneWithoutItsTombstone) {
  const UploadId upload = begin("a");
  metadata.denies_next = true;
  EXPECT_FALSE(commit(upload));
  must(loop.finish(catalog->discard_upload(upload)));
  must(loop.finish(catalog->erase_tombstones({upload})));
  restart();
  EXPECT_FALSE(catalog->removed(upload));
  EXPECT_TRUE(catalog->videos().empty());
}

// Release 0.1.0 left such records.
TEST_F(Objects, ARecordThatOnlyItsTombstoneHidesGoesWithIt) {
  const UploadId upload = begin("a");
  must(commit(upload));
  must(loop.finish(metadata.commit({.put = {{"removed/" + hex(upload), "yes"}}})));
  restart();
  must(loop.finish(catalog->erase_tombstones({upload})));
  restart();
  EXPECT_TRUE(catalog->videos().empty());
}

TEST_F(Objects, TheDateOfANameNeverGoesBack) {
  const UploadId slow = begin("a", "", std::chrono::hours(1));
  must(commit(begin("a")));
  const std::int64_t before = must(catalog->find("a"))->created_unix_ms();
  must(commit(slow));
  EXPECT_EQ(must(catalog->find("a"))->created_unix_ms(), before);
}

TEST_F(Objects, PutsThatComeTogetherShareCommitsAndThoseOfOneNameTakeTurns) {
  std::vector<UploadId> begun;
  begun.reserve(100);
  for (int i = 0; i < 100; ++i) begun.push_back(begin(std::to_string(std::min(i, 97))));
  std::size_t returned = 0;
  const auto commit_later = [&](UploadId upload) -> Task<> {
    const std::string name = catalog->uploads().at(upload).name();
    must(co_await catalog->commit_upload(test::commit_of(upload, name), "manifest"));
    ++returned;
  };
  const auto let_them_go = [&]() -> Task<Status> {
    metadata.hung = false;
    while (returned < begun.size()) co_await net::sleep_for(Seconds(0.01));
    co_return Status();
  };
  metadata.commits = 0;
  metadata.hung = true;
  for (const UploadId upload : begun) loop.spawn(commit_later(upload));
  loop.restart();
  loop.poll();
  must(loop.finish(let_them_go()));
  EXPECT_LE(metadata.commits, 8);
  restart();
  EXPECT_EQ(catalog->videos().size(), 98);
  EXPECT_EQ(must(catalog->find("97")), catalog->find(begun[99]));
  EXPECT_THAT(catalog->tombstones(), ::testing::UnorderedElementsAre(begun[97], begun[98]));
}

TEST_F(Objects, AMultipartUploadIsGivenUpWithItsPartsAfterAWeekWithoutOne) {
  const Seconds long_ago = std::chrono::days(8);
  proto::Bucket bucket;
  bucket.set_name("films");
  must(loop.finish(catalog->add_bucket(bucket)));
  for (const std::string id : {"active", "silent"}) {
    proto::Multipart multipart;
    multipart.set_id(id);
    multipart.set_bucket("films");
    multipart.set_created_unix_ms(to_unix_ms(wall_now() - long_ago));
    must(loop.finish(catalog->add_multipart(multipart)));
    must(commit(begin(records::part_name(id, 1), id, long_ago)));
  }
  must(commit(begin(records::part_name("active", 2), "active")));
  restart();
  rpc::Server server(loop);
  const Buckets buckets(loop, *catalog, server);
  must(loop.finish(until_videos_are(2)));
  EXPECT_EQ(catalog->videos_under(records::parts_prefix("active")).begin()->first,
            records::part_name("active", 1));
  EXPECT_EQ(catalog->videos().size(), 2);
  EXPECT_THAT(catalog->multiparts(), ::testing::ElementsAre(::testing::Key("active")));
}

}  // namespace
}  // namespace millrace::coordinator
