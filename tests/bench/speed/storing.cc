// A put beside plain files, and a repair beside a get.
#include <sys/mman.h>
#include <unistd.h>

#include "millrace/client/connection/target.h"
#include "millrace/common/cluster/session.h"
#include "millrace/tests/bench/speed/race.h"
#include "millrace/tests/bench/speed/speed.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

constexpr std::uint64_t file_bytes = 1'024'000'000;

// A virtual machine may hand memory back to its host once it has been free for two seconds. Writing
// a file into such pages costs several times as much, and would fall on whichever side did not run
// just after a deletion. So each side starts with pages that have just been in use.
void touch_free_memory() {
  const std::uint64_t unused = ::sysconf(_SC_AVPHYS_PAGES) * ::sysconf(_SC_PAGESIZE);
  const std::uint64_t bytes = std::min(2 * file_bytes, unused / 2);
  void* const memory = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
  if (memory == MAP_FAILED) throw std::runtime_error("there is too little free memory");
  ::munmap(memory, bytes);
}

// What was written or deleted before a lap must not be paid for during it.
void settle() {
  ::sync();
  touch_free_memory();
}

Lap lap_on_a_quiet_disk(const std::function<void()>& work) {
  settle();
  return lap_of([&] {
    work();
    return static_cast<double>(file_bytes);
  });
}

// Six files, a chunk to each in turn, from memory, and a sync of each at the end.
void write_as_plain_files(const std::filesystem::path& folder) {
  const std::string chunk(1'000'000, 'x');
  std::vector<File> files;
  while (files.size() < 6) {
    files.push_back(test::must(File::create(folder / std::to_string(files.size()))));
  }
  for (std::uint64_t done = 0; done < file_bytes; done += 4 * chunk.size()) {
    for (File& file : files) test::must(file.append(chunk));
  }
  for (File& file : files) test::must(file.sync());
}

Task<Status> await_repairs(cluster::Cluster& cluster,
                           std::function<bool(const proto::RepairState&)> holds) {
  for (const Seconds until = steady_now() + Seconds(60); steady_now() < until;) {
    const auto status = co_await cluster.ask(proto::status, {});
    if (!status) co_return status.error();
    if (holds(status->repair())) co_return Status();
    co_await net::sleep_for(Seconds(0.01));  // More often would slow the rebuild that it times.
  }
  co_return Error{ErrorCode::failed, "the shard was not rebuilt"};
}

}  // namespace

void put(Scorecard& scorecard) {
  const test::TestCluster cluster({"--servers", "6"});
  const auto file = test::make_file(cluster.file("file"), file_bytes);
  const auto ours = [&] {
    const Lap lap = lap_on_a_quiet_disk([&] {
      cluster.json({"put", file, "--raw", "--name", "file", "--code", "4+2"});
    });
    // The servers delete after `rm` has returned, which must not fall into the baseline's turn.
    const test::Words holders = cluster.holders("file");
    cluster.json({"rm", "file"});
    for (const std::string& holder : holders) {
      test::wait_until("its shard is gone", [&] { return cluster.chunk_bytes_on(holder) < mib; });
    }
    return lap;
  };
  const auto plain = [&] {
    const ScratchFolder folder = test::must(ScratchFolder::make());
    return lap_on_a_quiet_disk([&] { write_as_plain_files(folder.path()); });
  };
  race(scorecard, "put --raw, to plain files", ours, plain, 0.65);
}

// From the coordinator's order until it has committed the new shard.
void repair(Scorecard& scorecard) {
  test::TestCluster cluster({"--servers", "7", "--repair-after", "500ms"});
  const auto file = test::make_file(cluster.file("file"), file_bytes);
  cluster.json({"put", file, "--raw", "--name", "file", "--code", "4+2"});
  const auto target = test::must(connection::Target::find(cluster.folder(), "", {}));
  cluster::Session session(target.coordinators, target.credentials);
  const auto await = [&](const auto& holds) {
    test::must(session.finish(await_repairs(session.cluster(), holds)));
  };
  std::uint64_t rebuilt = 0;
  const auto rebuild = [&] {
    const std::string holder = cluster.holders("file")[0];
    settle();
    cluster.kill(holder);
    await([](const auto& state) { return state.shards_under_way() > 0; });
    const Lap lap = lap_of([&] {
      await([&](const auto& state) { return state.rebuilt_shards() > rebuilt; });
      return static_cast<double>(file_bytes);
    });
    ++rebuilt;
    cluster.up();
    test::wait_until("its stale shard is gone",
                     [&] { return cluster.chunk_bytes_on(holder) < mib; });
    return lap;
  };
  const auto get = [&] {
    return lap_on_a_quiet_disk([&] { cluster.json({"get", "file", "/dev/null"}); });
  };
  race(scorecard, "one shard, to a get into /dev/null", rebuild, get, 0.85);
}

}  // namespace millrace::bench
