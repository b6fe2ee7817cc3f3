#include "millrace/tests/bench/speed/race.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "millrace/common/base/files.h"

namespace millrace::bench {
namespace {

constexpr int rounds = 7;

// The ticks of /proc/stat are too coarse for busy time, but idle time is kept to the nanosecond.
Seconds idle_time() {
  std::string label;
  double user = 0;
  double nice = 0;
  double system = 0;
  double idle = 0;
  double waiting_for_disk = 0;
  std::ifstream("/proc/stat") >> label >> user >> nice >> system >> idle >> waiting_for_disk;
  return Seconds((idle + waiting_for_disk) / static_cast<double>(sysconf(_SC_CLK_TCK)));
}

double speed_of(const Lap& lap) { return lap.bytes / lap.took.count(); }

std::string summary_of(const std::vector<Lap>& laps) {
  std::vector<double> speeds;
  std::vector<double> costs;
  for (const Lap& lap : laps) {
    speeds.push_back(speed_of(lap) / 1e9);
    costs.push_back(lap.cpu.count() / (lap.bytes / 1e9));
  }
  return fmt::format("{:.2f} GB/s ({:.2f} to {:.2f}) at {:.3f} CPU s/GB", percentile(speeds, 50),
                     percentile(speeds, 0), percentile(speeds, 100), percentile(costs, 50));
}

}  // namespace

Lap lap_of(const std::function<double()>& work) {
  Lap lap;
  const Seconds idle_before = idle_time();
  lap.took = time_of([&] { lap.bytes = work(); });
  lap.cpu = lap.took * sysconf(_SC_NPROCESSORS_ONLN) - (idle_time() - idle_before);
  return lap;
}

void race(Scorecard& scorecard, const std::string& what, const Runner& ours, const Runner& baseline,
          std::optional<double> reach) {
  ours();
  baseline();
  std::vector<Lap> our_laps;
  std::vector<Lap> their_laps;
  std::vector<double> ratios;
  for (int round = 0; round < rounds; ++round) {
    our_laps.push_back(ours());
    their_laps.push_back(baseline());
    ratios.push_back(speed_of(our_laps.back()) / speed_of(their_laps.back()));
  }
  const double median = percentile(ratios, 50);
  const std::string figure =
      fmt::format("{:.2f} ({:.2f} to {:.2f}): {}, against {}", median, percentile(ratios, 0),
                  percentile(ratios, 100), summary_of(our_laps), summary_of(their_laps));
  if (!reach) return Scorecard::note(what, figure);
  scorecard.target(what, figure, fmt::format("{}", *reach), median >= *reach);
}

PinnedPages pin_in_page_cache(const std::filesystem::path& folder) {
  ::sync();  // Or the kernel would also write new files half a minute later, during some turn.
  PinnedPages pinned;
  std::vector<char> buffer(2 * mib);
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (!entry.is_regular_file()) continue;
    const auto file = File::open(entry.path());
    if (!file) continue;  // A server may have deleted it.
    ::posix_fadvise(file->descriptor(), 0, 0, POSIX_FADV_DONTNEED);
    std::size_t size = 0;
    for (ssize_t count = 0;
         (count = ::read(file->descriptor(), buffer.data(), buffer.size())) > 0;) {
      size += count;
    }
    void* const pages = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file->descriptor(), 0);
    if (pages == MAP_FAILED) continue;  // It is empty.
    pinned.emplace_back(pages, [size](void* mapping) { ::munmap(mapping, size); });
    ::mlock(pages, size);  // Past `ulimit -l` this fails, and the pages are merely cached.
  }
  return pinned;
}

double percentile(std::vector<double> values, double percent) {
  std::ranges::sort(values);
  return values.at(std::lround(percent / 100 * static_cast<double>(values.size() - 1)));
}

}  // namespace millrace::bench
