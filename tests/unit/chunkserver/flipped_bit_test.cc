#include <fstream>

#include "millrace/common/base/files.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/volatile_disk.h"
#include "shards.h"

namespace millrace::chunkserver {
namespace {

struct Tally {
  int harmless = 0;
  int found = 0;
  int refused = 0;
};

void read_all_of(const std::filesystem::path& folder, Tally& tally) {
  test::VolatileDisk no_waiting;
  const auto store = Store::open({.folder = folder, .env = &no_waiting});
  if (!store) return static_cast<void>(++tally.refused);
  bool all_passed = true;
  for (const ShardId shard : {first, second}) {
    const bool passed = passes_its_check(**store, shard);
    all_passed = all_passed && passed;
    for (std::uint64_t stripe = 0; stripe < 3; ++stripe) {
      const auto chunk = (*store)->read({shard, stripe}, 100);
      EXPECT_TRUE(chunk ? chunk->view() == chunk_for({shard, stripe}, 100) : !passed);
    }
    const auto described = (*store)->describe(shard);
    EXPECT_TRUE(described ? described->manifest == "manifest" : !passed);
  }
  ++(all_passed ? tally.harmless : tally.found);
  EXPECT_TRUE(put_shard(**store, {UploadId{1}, ShardIndex(0)}, 100))
      << "damage keeps out a neighbour";
}

TEST(FlippedBit, InAnyFileItIsHarmlessOrFoundByACheckOrKeepsTheStoreShut) {
  namespace fs = std::filesystem;
  const ScratchFolder scratch = test::must(ScratchFolder::make());
  const fs::path sound = scratch.path() / "sound";
  const fs::path flipped = scratch.path() / "flipped";
  for (const ShardId shard : {first, second}) {
    test::must(put_shard(*test::must(Store::open({.folder = sound})), shard, 100));
  }
  Random random(1);
  Tally tally;
  for (const auto& file : fs::recursive_directory_iterator(sound)) {
    if (!file.is_regular_file() || file.path().filename().native().starts_with("LOG")) continue;
    const std::string bytes = test::must(read_file(file, mib));
    const std::size_t stride = std::max<std::size_t>(7, bytes.size() / 24);
    for (std::size_t start = 0; start < bytes.size(); start += stride) {
      const std::size_t at = start + random.below(std::min(stride, bytes.size() - start));
      SCOPED_TRACE(file.path().filename().native() + " at " + std::to_string(at) + ", seed 1");
      std::string changed = bytes;
      changed[at] = static_cast<char>(changed[at] ^ 1 << random.below(8));
      fs::remove_all(flipped);
      fs::copy(sound, flipped, fs::copy_options::recursive);
      std::ofstream(flipped / file.path().lexically_relative(sound), std::ios::binary) << changed;
      read_all_of(flipped, tally);
    }
  }
  EXPECT_GT(tally.found, 20);
  EXPECT_GT(tally.refused, 0);
}

}  // namespace
}  // namespace millrace::chunkserver
