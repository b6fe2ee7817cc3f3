#include "millrace/chunkserver/store.h"

#include <fstream>

#include "millrace/common/base/files.h"
#include "millrace/tests/support/file_damage.h"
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
    store = must(open_store(options));
  }

  void cut_power() {
    disk.cut_power();
    store.reset();
    disk.lose_the_rest();
    reopen();
  }

  // Of large chunks, or holes where the pattern has a dot.
  void put_pattern(ShardId shard, std::string_view pattern) {
    ShardBuilder draft(*store, shard);
    for (const char stripe : pattern) {
      stripe == '.' ? draft.append_hole() : must(draft.append(chunk_for({shard, draft.chunks()})));
    }
    must(draft.seal(label_for(pattern.size()), "manifest"));
  }

  std::string damage_of(ShardId shard) {
    const auto damage = store->find(shard)->damage;
    return damage ? damage->text() : "none";
  }

  Status put(ShardId shard, std::size_t chunk_size = 40'000) {
    return put_shard(*store, shard, chunk_size);
  }

  bool has(ShardId shard) {
    const auto chunk = store->read({shard, 2});
    return chunk && chunk->view() == chunk_for({shard, 2});
  }

  [[nodiscard]] std::vector<fs::path> shard_files() const {
    std::vector<fs::path> found;
    for (const auto& entry : fs::recursive_directory_iterator(options.folder)) {
      if (entry.path().extension() == ".sst" && entry.file_size() > 5000) found.push_back(entry);
    }
    return found;
  }

  ScratchFolder scratch = must(ScratchFolder::make());
  test::VolatileDisk disk;
  StoreOptions options{.folder = scratch.path() / "store", .env = &disk};
  std::unique_ptr<Store> store = must(open_store(options));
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
    EXPECT_EQ(store->read({first, 0}).error().code, ErrorCode::not_found);
  }
  EXPECT_THAT(shard_files(), ::testing::IsEmpty());
}

TEST_F(StoreTest, ReadingASmallChunkBringsItsNeighboursIntoMemoryUntilTheyAreRemoved) {
  must(put(first, 100));
  EXPECT_FALSE(store->read_for_send_if_cached({first, 1}, 100));
  must(store->read({first, 0}));
  EXPECT_EQ(store->read_for_send_if_cached({first, 1}, 100).value().bytes()->view(),
            chunk_for({first, 1}, 100));
  must(store->remove({&first.upload, 1}));
  EXPECT_FALSE(store->read_for_send_if_cached({first, 1}, 100));
}

TEST_F(StoreTest, LargeChunksAreLeftInTheKernelsCacheWhateverLiesBetweenThem) {
  Random random(1);
  std::vector<std::size_t> sizes{40'000, 10, 32 * kib, 500, mib + 4, 31'000, 20'000, 70'000};
  while (sizes.size() < 200) sizes.push_back(random.below(20) == 0 ? 33'000 : 400);
  ShardBuilder draft(*store, first);
  for (std::uint64_t i = 0; i < sizes.size(); ++i)
    must(draft.append(chunk_for({first, i}, sizes[i])));
  must(draft.seal(label_for(sizes.size()), "manifest"));
  EXPECT_TRUE(passes_its_check(*store, first));

  for (std::uint64_t i = 0; i < sizes.size(); ++i) {
    must(store->read({first, i}));  // In case the kernel has let go of it.
    const SendBuffer chunk = must(store->read_for_send({first, i}, sizes[i]));
    ASSERT_TRUE(must(chunk.bytes()).view() == chunk_for({first, i}, sizes[i])) << i;
    EXPECT_EQ(chunk.file() != nullptr, sizes[i] >= 32 * kib) << i;
  }
}

TEST_F(StoreTest, AShardThatIsKnownToBeDamagedIsCheckedBeforeItIsPassedOn) {
  must(put(first));
  const std::uint64_t offset = must(store->read_for_send({first, 1}, 40'000)).offset();
  std::fstream(shard_files().at(0), std::ios::in | std::ios::out | std::ios::binary)
      .seekp(static_cast<std::streamoff>(offset))
      .put('!');
  EXPECT_EQ(store->read({first, 1}).error().code, ErrorCode::corrupt);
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
  EXPECT_EQ(shard_files().size(), 7);
  EXPECT_EQ(store->usage().shards, 7);
  EXPECT_TRUE(has({UploadId{5}, ShardIndex(3)}));
}

TEST_F(StoreTest, ADamagedShardIsReportedAndCanBeReplaced) {
  must(put(first));
  const fs::path table = shard_files().at(0);
  std::string bytes = must(read_file(table, mib));
  bytes[100'000] ^= 1;
  must(write_file(table, bytes));
  reopen();
  EXPECT_TRUE(store->read({first, 0}));
  EXPECT_EQ(store->read({first, 2}).error().code, ErrorCode::corrupt);
  EXPECT_EQ(store->find(first)->damage, Damage(2));
  must(put(first));
  EXPECT_FALSE(store->find(first)->damage);
  EXPECT_TRUE(has(first));
  EXPECT_EQ(shard_files().size(), 1);
}

TEST_F(StoreTest, AWriteThatFailsIsMadeGoodWithoutARestart) {
  // It fails a sync of the log, and then the opening, which leaves the database closed.
  struct FailingDisk : rocksdb::EnvWrapper {
    FailingDisk() : EnvWrapper(rocksdb::Env::Default()) {}
    struct Log : rocksdb::WritableFileWrapper {
      Log(std::unique_ptr<WritableFile> real, const bool& when)
          : WritableFileWrapper(real.get()), file(std::move(real)), fails(when) {}
      rocksdb::Status Sync() override {
        return fails ? rocksdb::Status::IOError("no sync") : file->Sync();
      }
      std::unique_ptr<WritableFile> file;
      const bool& fails;
    };
    rocksdb::Status NewWritableFile(const std::string& path,
                                    std::unique_ptr<rocksdb::WritableFile>* file,
                                    const rocksdb::EnvOptions& how) override {
      rocksdb::Status made = target()->NewWritableFile(path, file, how);
      if (made.ok() && path.ends_with(".log"))
        *file = std::make_unique<Log>(std::move(*file), failing);
      return made;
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
  EXPECT_EQ(shard_files().size(), 1);
  EXPECT_EQ(store->usage().stored_bytes, fs::file_size(shard_files().at(0)));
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

TEST_F(StoreTest, AnErrorWhoseTextNamesTheLockIsNotTakenForAnotherProcess) {
  store.reset();
  fs::remove(options.folder / "db" / "LOCK");
  fs::create_directory(options.folder / "db" / "LOCK");
  EXPECT_THAT(failure(open_store(options)), ::testing::Not(HasSubstr("another process")));
}

TEST_F(StoreTest, RefusesAFolderThatIsInUseOrNewerOrSomeoneElses) {
  EXPECT_THAT(failure(open_store(options)), HasSubstr("another process is using it"));
  store.reset();
  must(write_file(options.folder / "FORMAT", "millrace chunk store 3\n"));
  EXPECT_THAT(failure(open_store(options)), HasSubstr("upgrade Millrace"));
  EXPECT_THAT(failure(open_store({.folder = scratch.path()})), HasSubstr("holds other files"));
  EXPECT_FALSE(fs::exists(scratch.path() / "FORMAT"));
}

TEST_F(StoreTest, ACheckListsExactlyTheDamagedStripesAndEachChangeIsNews) {
  put_pattern(first, "xxxxxxxx");
  for (const std::uint64_t stripe : {0, 3, 4})
    test::flip_bit(shard_files().at(0), 40'000 * stripe + 500);
  EXPECT_FALSE(store->read({first, 3}));
  EXPECT_EQ(damage_of(first), "3");
  EXPECT_EQ(store->take_unverified(), first);
  for (int pass = 0; pass < 2; ++pass) EXPECT_FALSE(passes_its_check(*store, first));
  EXPECT_EQ(damage_of(first), "0 3 4");
  EXPECT_EQ(store->usage().damage_found, 2);
  EXPECT_EQ(store->usage().damaged_shards, 1);
  reopen();
  EXPECT_EQ(damage_of(first), "0 3 4");
}

TEST_F(StoreTest, HolesStayListedUntilTheyAreFilledAndTheOtherChunksAreServed) {
  put_pattern(first, ".x.xx.");
  cut_power();
  EXPECT_EQ(damage_of(first), "0 2 5");
  EXPECT_EQ(store->read({first, 2}).error().code, ErrorCode::corrupt);
  EXPECT_EQ(must(must(store->read_for_send({first, 3}, 40'000)).bytes()).view(),
            chunk_for({first, 3}));
  EXPECT_FALSE(passes_its_check(*store, first));
  EXPECT_EQ(damage_of(first), "0 2 5");
  put_pattern(first, "xxxxxx");
  reopen();
  EXPECT_EQ(damage_of(first), "none");
}

TEST_F(StoreTest, WithMoreDamagedStripesThanCanBeListedTheWholeShardIsDamaged) {
  put_pattern(first, "x" + std::string(Damage::most_listed, '.'));
  put_pattern(second, "x" + std::string(Damage::most_listed + 1, '.'));
  EXPECT_EQ(store->find(first)->damage->stripes().size(), Damage::most_listed);
  EXPECT_EQ(damage_of(second), "all");
}

TEST_F(StoreTest, AFileThatIsGoneIsNoticedAndItsShardCanBeReplacedOrDeletedBesideIt) {
  for (const ShardId shard : {first, second}) must(put(shard));
  for (const fs::path& table : shard_files()) fs::remove(table);
  EXPECT_EQ(store->check_files({}, 1), first);
  EXPECT_EQ(damage_of(first) + " " + damage_of(second), "all none");
  reopen();
  EXPECT_EQ(damage_of(second), "all");
  must(put(first));
  must(store->drop({&second, 1}));
  reopen();
  EXPECT_TRUE(has(first));
  EXPECT_EQ(store->usage().shards, 1);
}

TEST_F(StoreTest, AnUploadWhoseTombstoneIsErasedIsTakenAgain) {
  must(store->remove({&first.upload, 1}));
  must(store->erase_tombstones({&first.upload, 1}));
  EXPECT_TRUE(put(first));
}

TEST_F(StoreTest, ListsInOrderFromAnyShardOnWhateverItsSize) {
  const ShardId before_first{first.upload, ShardIndex(1)};
  for (const ShardId shard : {second, first}) must(put(shard));
  must(put(before_first, 100));
  std::vector<ShardId> listed{{}};
  for (std::vector<StoredShard> page;
       !(page = must(store->shards_after(listed.back(), 1))).empty();)
    listed.push_back(page.at(0).id);
  EXPECT_EQ(listed, (std::vector<ShardId>{{}, before_first, first, second}));
}

TEST_F(StoreTest, ADamagedManifestCountsAgainstTheLastStripeAlone) {
  must(put(first));
  test::flip_bit(shard_files().at(0), 3 * 40'000 + 2);
  EXPECT_EQ(store->describe(first).error().code, ErrorCode::corrupt);
  EXPECT_FALSE(passes_its_check(*store, first));
  EXPECT_EQ(damage_of(first), "2");
}

}  // namespace
}  // namespace millrace::chunkserver
