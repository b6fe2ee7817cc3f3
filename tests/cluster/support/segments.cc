#include "millrace/tests/cluster/support/segments.h"

#include <fmt/core.h>

#include "millrace/tests/support/results.h"

namespace millrace::test {

std::filesystem::path make_segments(const std::filesystem::path& folder, int count,
                                    std::uint64_t bytes, int seconds_each) {
  must(make_folder(folder));
  std::string playlist = fmt::format("#EXTM3U\n#EXT-X-TARGETDURATION:{}\n", seconds_each);
  for (int i = 0; i < count; ++i) {
    playlist += fmt::format("#EXTINF:{},\n{}.ts\n", seconds_each, i);
    make_file(folder / fmt::format("{}.ts", i), bytes, i);
  }
  must(write_file(folder / "index.m3u8", playlist + "#EXT-X-ENDLIST\n"));
  return folder;
}

void put_segments(TestCluster& cluster, int count, std::uint64_t bytes, const std::string& code,
                  int seconds_each) {
  const auto folder = make_segments(cluster.file("hls"), count, bytes, seconds_each);
  cluster.json({"put", folder, "--name", "video", "--code", code});
}

}  // namespace millrace::test
