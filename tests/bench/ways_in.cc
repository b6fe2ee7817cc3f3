// Why the chunk server keeps large shards outside RocksDB.
#include <rocksdb/write_batch.h>

#include <functional>

#include "millrace/chunkserver/open_store.h"
#include "millrace/chunkserver/shard_builder.h"
#include "millrace/common/base/files.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/disk/database.h"
#include "millrace/tests/bench/bench.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

namespace fs = std::filesystem;
using test::must;

constexpr std::uint64_t shard_count = 8;
constexpr std::uint64_t chunks_a_shard = 128;
constexpr std::uint64_t chunk_bytes = 512 * kib;

struct Times {
  Seconds write;
  Seconds read;
};

// Every way makes each shard durable before the next, and checksums each chunk in both directions.
Times time_way(const std::function<void(ChunkId, std::string_view)>& append,
               const std::function<void()>& seal, const std::function<bool(ChunkId)>& read_back) {
  std::string chunk(chunk_bytes, 'x');
  const auto for_each_chunk = [](auto visit) {
    for (std::uint64_t i = 0; i < shard_count * chunks_a_shard; ++i) {
      visit(ChunkId{{UploadId{1 + i / chunks_a_shard}, ShardIndex(0)}, i % chunks_a_shard});
    }
  };
  const auto write = [&](ChunkId id) {
    codec::stamp_checksum(id, chunk);
    append(id, chunk);
    if (id.stripe + 1 == chunks_a_shard) seal();
  };
  const auto read = [&](ChunkId id) { check(read_back(id), "what was written reads back"); };
  return {time_of([&] { for_each_chunk(write); }), time_of([&] { for_each_chunk(read); })};
}

Times plain_file(const fs::path& folder) {
  File out = must(File::create(folder / "file"));
  const File in = must(File::open(folder / "file"));
  std::string back(chunk_bytes, 0);
  std::uint64_t offset = 0;
  return time_way([&](ChunkId, std::string_view chunk) { must(out.append(chunk)); },
                  [&] { must(out.sync()); },
                  [&](ChunkId id) {
                    must(in.read_at(std::exchange(offset, offset + chunk_bytes), back));
                    return codec::checksum_holds(id, back);
                  });
}

Times blob_files(const fs::path& folder, bool logged) {
  rocksdb::Options options;
  options.enable_blob_files = true;
  options.compression = rocksdb::kNoCompression;
  const auto opened = must(disk::Database::open(folder, {"benchmark", 1}, options,
                                                {{rocksdb::kDefaultColumnFamilyName, options}}));
  const auto db = must(opened->use());
  rocksdb::WriteOptions how;
  how.disableWAL = !logged;
  const auto key = [](ChunkId id) { return hex(id.shard.upload) + hex(id.stripe); };
  return time_way(
      [&](ChunkId id, std::string_view chunk) {
        must(disk::as_status(db->Put(how, key(id), chunk)));
      },
      [&] { must(disk::as_status(logged ? db->SyncWAL() : db->Flush({}))); },
      [&](ChunkId id) {
        rocksdb::PinnableSlice value;
        return db->Get({}, db.family(0), key(id), &value).ok() &&
               codec::checksum_holds(id, value.ToStringView());
      });
}

Times shard_files(const fs::path& folder) {
  const auto store = must(chunkserver::open_store({.folder = folder}));
  std::optional<chunkserver::ShardBuilder> draft;
  return time_way(
      [&](ChunkId id, std::string_view chunk) {
        if (id.stripe == 0) draft.emplace(*store, id.shard);
        must(draft->append(chunk));
      },
      [&] { must(draft->seal("label", "manifest")); },
      [&](ChunkId id) { return static_cast<bool>(store->read(id)); });
}

}  // namespace

void ways_in(Scorecard& /*scorecard*/) {
  const std::vector<std::pair<std::string, std::function<Times(const fs::path&)>>> ways{
      {"a plain file", plain_file},
      {"Put through the log, blob files", [](auto& folder) { return blob_files(folder, true); }},
      {"Put and Flush, blob files", [](auto& folder) { return blob_files(folder, false); }},
      {"a file a shard, indexed (ours)", shard_files}};
  constexpr int repeats = 3;
  std::vector<std::vector<Seconds>> writes(ways.size());
  std::vector<std::vector<Seconds>> reads(ways.size());
  for (std::size_t turn = 0; turn < repeats * ways.size(); ++turn) {
    const Times times = ways[turn % ways.size()].second(must(ScratchFolder::make()).path());
    writes[turn % ways.size()].push_back(times.write);
    reads[turn % ways.size()].push_back(times.read);
  }
  const auto median = [](std::vector<Seconds> times) {
    std::ranges::sort(times);
    return times[times.size() / 2];
  };
  const auto speed = [&](const std::vector<std::vector<Seconds>>& times, std::size_t way) {
    return fmt::format(
        "{} ({:.2f})",
        format_rate(shard_count * chunks_a_shard * chunk_bytes / median(times[way]).count()),
        median(times[0]) / median(times[way]));
  };
  for (std::size_t way = 0; way < ways.size(); ++way) {
    Scorecard::note(ways[way].first,
                    fmt::format("writes {}, reads {}", speed(writes, way), speed(reads, way)));
  }
}

}  // namespace millrace::bench
