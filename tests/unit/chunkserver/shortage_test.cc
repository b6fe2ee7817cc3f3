#include "millrace/chunkserver/shortage.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "millrace/common/base/files.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/volatile_disk.h"
#include "shards.h"

#ifndef __has_feature
#define __has_feature(feature) 0  // NOLINT(bugprone-reserved-identifier): g++ 12 lacks it
#endif

namespace millrace::chunkserver {
namespace {

using test::must;

class LoweredLimit {
 public:
  LoweredLimit(int resource, rlim_t limit) : resource_(resource) {
    ::getrlimit(resource, &before_);
    const rlimit lowered{limit, before_.rlim_max};
    ::setrlimit(resource, &lowered);
  }
  ~LoweredLimit() { ::setrlimit(resource_, &before_); }

 private:
  int resource_;
  rlimit before_{};
};

// Leaves the process this much address space.
LoweredLimit leave_memory(std::uint64_t bytes) {
  std::uint64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  return {RLIMIT_AS, pages * ::sysconf(_SC_PAGESIZE) + bytes};
}

TEST(Shortage, TenTimesMoreShardsThanDescriptorsAreServedAndNoneIsBlamedWhenTheyRunOut) {
  if (__has_feature(undefined_behavior_sanitizer)) {
    GTEST_SKIP() << "UBSan needs a descriptor to check an object's type";
  }
  constexpr std::uint64_t descriptors = 48;
  const LoweredLimit few(RLIMIT_NOFILE, descriptors);
  const ScratchFolder scratch = must(ScratchFolder::make());
  test::VolatileDisk no_waiting;
  const auto store = must(open_store({.folder = scratch.path(), .env = &no_waiting}));
  std::vector<ShardId> shards;
  while (shards.size() < 10 * descriptors) {
    must(put_shard(*store, shards.emplace_back(ShardId{UploadId{shards.size() + 1}}),
                   file_chunk_size));
  }
  const std::uint64_t before = shortage::count();
  {
    std::vector<FileDescriptor> hoard;
    std::size_t refused = 0;
    for (const ShardId shard : shards) {
      while (hoard.emplace_back(::open("/", O_PATH)).number() >= 0) continue;
      const auto chunk = store->read({shard, 0});
      if (chunk) continue;
      ASSERT_EQ(chunk.error().code, ErrorCode::overloaded);
      ASSERT_EQ(ShardVerifier(*store, shard).step().error().code, ErrorCode::overloaded);
      ++refused;
    }
    EXPECT_GT(refused, descriptors);
    store->check_files({}, shards.size());
  }
  EXPECT_GT(shortage::count(), before);
  EXPECT_THAT(store->warnings(), ::testing::ElementsAre(::testing::HasSubstr("ulimit -n")));
  for (const ShardId shard : shards) {
    ASSERT_EQ(must(store->read({shard, 2})).view(), chunk_for({shard, 2}, file_chunk_size));
  }
  EXPECT_EQ(store->usage().damage_found, 0);
}

// The sanitizers have their own heaps.
#if !__has_feature(address_sanitizer) && !__has_feature(thread_sanitizer)
[[noreturn]] void allocate_without_end() {
  shortage::install_handlers();
  const LoweredLimit little = leave_memory(8 * mib);
  for (std::vector<std::string> held;; shortage::probe()) held.emplace_back(mib, 'x');
}

[[noreturn]] void start_threads_without_end() noexcept {
  shortage::install_handlers();
  const LoweredLimit little = leave_memory(4 * mib);
  while (true) std::thread(::pause).detach();
}

TEST(Shortage, OfMemoryIsReportedWhileTheReserveLastsAndNamedWhenTheProcessEnds) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(allocate_without_end(), ::testing::ExitedWithCode(1),
              "out of memory.*error: it ran out of memory");
}

TEST(Shortage, OfThreadsIsNamedWhenTheProcessEnds) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(start_threads_without_end(), ::testing::ExitedWithCode(1), "ran out of threads");
}
#endif

}  // namespace
}  // namespace millrace::chunkserver
