#include "millrace/chunkserver/store.h"

#include <fstream>

#include "millrace/common/base/files.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/volatile_disk.h"
#include "shards.h"

namespace millrace::chunkserver {
namespace {

namespace fs = std::filesystem;
using test::failure;
using test::must;
using ::testing::HasSubstr;

class StoreTest : public ::testing::Test {
 protected:
  void reopen() {
    store.reset();
    store = must(Store::open(options));
  }

  void cut_power() {
    disk.cut_power();
    store.reset();
    disk.lose_the_rest();
    reopen();
  }

  Status put(ShardId shard, std::size_t chunk_size = 40'000) {
    return put_shard(*store, shard, chunk_size);
  }

  bool has(ShardId shard) {
    const auto chunk = store->read({shard, 2}, 40'000);
    return chunk && chunk->view() == chunk_for({shard, 2});
  }

  [[nodiscard]] std::vector<fs::path> large_tables() const {
    std::vector<fs::path> found;
    for (const auto& entry : fs::recursive_directory_iterator(options.folder)) {
      if (entry.path().extension() == ".sst" && entry.file_size() > 5000) found.push_back(entry);
    }
    return found;
  }

  ScratchFolder scratch = must(ScratchFolder::make());
  test::VolatileDisk disk;
  StoreOptions options{.folder = scratch.path() / "store", .env = &disk};
  std::unique_ptr<Store> store = must(Store::open(options));
};

TEST_F(StoreTest, WhatWasAcknowledgedSurvivesAPowerCut) {
  const ServerId id = store->id();
  cut_power();
  EXPECT_EQ(store->id(), id);
  must(store->join(ClusterId{5}));
  must(put(first));
  must(put(second));
  cut_power();
  EXPECT_EQ(store->cluster(), ClusterId{5});
  EXPECT_TRUE(has(first));
  must(store->remove({&first.upload, 1}));
  cut_power();
  EXPECT_FALSE(has(first));
  EXPECT_TRUE(has(second));
  EXPECT_EQ(store->usage().shards, 1);
  EXPECT_THAT(failure(put(first)), HasSubstr("has been removed"));
}

TEST_F(StoreTest, AShardIsInvisibleUntilItIsSealedAndLeavesNothingIfItNeverIs) {
  {
    ShardBuilder draft(*store, first);
    must(draft.append(chunk_for({first, 0}, 3 * mib)));
    EXPECT_EQ(store->read({first, 0}, 3 * mib).error().code, ErrorCode::not_found);
  }
  EXPECT_THAT(large_tables(), ::testing::IsEmpty());
}

TEST_F(StoreTest, ReadingASmallChunkBringsItsNeighboursIntoMemoryUntilTheyAreRemoved) {
  must(put(first, 100));
  EXPECT_FALSE(store->read_for_send_if_cached({first, 1}, 100));
  must(store->read({first, 0}, 100));
  EXPECT_EQ(store->read_for_send_if_cached({first, 1}, 100).value().bytes()->view(),
            chunk_for({first, 1}, 100));
  must(store->remove({&first.upload, 1}));
  EXPECT_FALSE(store->read_for_send_if_cached({first, 1}, 100));
}

TEST_F(StoreTest, LargeChunksAreLeftInTheKernelsCacheWhateverLiesBetweenThem) {
  Random random(1);
  std::vector<std::size_t> sizes{40'000, 10, 32 * kib, 500, mib + 4, 31'000, 20'000, 70'000};
  while (sizes.size() < 2100) sizes.push_back(random.below(20) == 0 ? 33'000 : 400);
  sizes.push_back(50'000);  // On the second page of extents.
  ShardBuilder draft(*store, first);
  for (std::uint64_t i = 0; i < sizes.size(); ++i)
    must(draft.append(chunk_for({first, i}, sizes[i])));
  proto::ShardLabel label;
  label.set_chunks(sizes.size());
  must(draft.seal(label.SerializeAsString(), "manifest"));
  EXPECT_TRUE(passes_its_check(*store, first));

  for (std::uint64_t i = 0; i < sizes.size(); ++i) {
    must(store->read({first, i}, sizes[i]));  // In case the kernel has let go of it.
    const SendBuffer chunk = must(store->read_for_send({first, i}, sizes[i]));
    ASSERT_TRUE(must(chunk.bytes()).view() == chunk_for({first, i}, sizes[i])) << i;
    const bool shares_a_block = i == 2;  // With the ten bytes before it.
    EXPECT_EQ(chunk.file() != nullptr, sizes[i] >= 32 * kib && !shares_a_block) << i;
  }
}

TEST_F(StoreTest, AShardThatIsKnownToBeDamagedIsCheckedBeforeItIsPassedOn) {
  must(put(first));
  const std::uint64_t offset = must(store->read_for_send({first, 1}, 40'000)).offset();
  std::fstream(large_tables().at(0), std::ios::in | std::ios::out | std::ios::binary)
      .seekp(static_cast<std::streamoff>(offset))
      .put('!');
  EXPECT_EQ(store->read({first, 1}, 40'000).error().code, ErrorCode::corrupt);
  EXPECT_EQ(store->read_for_send({first, 1}, 40'000).error().code, ErrorCode::corrupt);
  EXPECT_FALSE(store->read_for_send_if_cached({first, 1}, 40'000));
  EXPECT_TRUE(store->read_for_send({first, 2}, 40'000));
}

TEST_F(StoreTest, RefusesAChunkThatWasDamagedOrMisplacedOnItsWay) {
  ShardBuilder draft(*store, first);
  EXPECT_EQ(draft.append(chunk_for({first, 1})).error().code, ErrorCode::corrupt);
}

TEST_F(StoreTest, RemovingFreesTheSpaceAtOnceAndTouchesNoOtherShard) {
  for (std::uint64_t upload = 1; upload <= 9; ++upload)
    must(put({UploadId{upload}, ShardIndex(3)}));
  must(store->remove(std::vector{UploadId{2}, UploadId{8}, UploadId{77}}));
  EXPECT_EQ(large_tables().size(), 7);
  EXPECT_EQ(store->usage().shards, 7);
  EXPECT_TRUE(has({UploadId{5}, ShardIndex(3)}));
}

TEST_F(StoreTest, ADamagedShardIsReportedAndCanBeReplaced) {
  must(put(first));
  const fs::path table = large_tables().at(0);
  std::string bytes = must(read_file(table, mib));
  bytes[100'000] ^= 1;
  must(write_file(table, bytes));
  reopen();
  EXPECT_TRUE(store->read({first, 0}, 40'000));
  EXPECT_EQ(store->read({first, 2}, 40'000).error().code, ErrorCode::corrupt);
  EXPECT_TRUE(store->shards_after({}, 1).at(0).damaged);
  must(put(first));
  EXPECT_FALSE(store->shards_after({}, 1).at(0).damaged);
  EXPECT_TRUE(has(first));
  EXPECT_EQ(large_tables().size(), 1);
}

TEST_F(StoreTest, AWriteThatFailsIsMadeGoodWithoutARestart) {
  // It fails the ingestion, and then the opening, which leaves the database closed.
  struct FailingDisk : rocksdb::EnvWrapper {
    FailingDisk() : EnvWrapper(rocksdb::Env::Default()) {}
    rocksdb::Status LinkFile(const std::string& from, const std::string& to) override {
      return failing ? rocksdb::Status::IOError("no link") : target()->LinkFile(from, to);
    }
    rocksdb::Status LockFile(const std::string& path, rocksdb::FileLock** lock) override {
      return failing ? rocksdb::Status::IOError("no lock") : target()->LockFile(path, lock);
    }
    bool failing = false;
  } failing_disk;
  options.env = &failing_disk;
  reopen();
  must(put(first));
  failing_disk.failing = true;
  EXPECT_FALSE(put(first));
  EXPECT_TRUE(store->needs_restoring());
  EXPECT_FALSE(store->restore());
  failing_disk.failing = false;
  EXPECT_TRUE(store->restore());
  EXPECT_FALSE(store->needs_restoring());
  EXPECT_TRUE(has(first));
  store.reset();
}

TEST_F(StoreTest, AFullStoreRefusesWritesUntilSomethingIsRemoved) {
  options.capacity = 200'000;
  reopen();
  must(put(first));
  EXPECT_THAT(failure(put(second)), HasSubstr("disk is full"));
  EXPECT_TRUE(has(first));
  must(store->remove({&first.upload, 1}));
  EXPECT_TRUE(put(second));
}

TEST_F(StoreTest, RefusesAFolderThatIsInUseOrNewerOrSomeoneElses) {
  EXPECT_THAT(failure(Store::open(options)), HasSubstr("another process is using it"));
  store.reset();
  must(write_file(options.folder / "FORMAT", "millrace chunk store 2\n"));
  EXPECT_THAT(failure(Store::open(options)), HasSubstr("upgrade Millrace"));
  EXPECT_THAT(failure(Store::open({.folder = scratch.path()})), HasSubstr("holds other files"));
  EXPECT_FALSE(fs::exists(scratch.path() / "FORMAT"));
}

TEST_F(StoreTest, ADatabaseThatLostItsIndexIsNotStartedAfreshOverItsShards) {
  must(put(first));
  store.reset();
  fs::remove(options.folder / "db" / "CURRENT");
  EXPECT_FALSE(Store::open(options));
  EXPECT_EQ(large_tables().size(), 1);
}

}  // namespace
}  // namespace millrace::chunkserver
