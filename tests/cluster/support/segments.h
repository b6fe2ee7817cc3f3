// A video for tests that do not look at the picture.
#pragma once

#include "millrace/tests/cluster/support/test_cluster.h"

namespace millrace::test {

// Makes an HLS folder of equal segments, called 0.ts, 1.ts and so on. Returns `folder`.
std::filesystem::path make_segments(const std::filesystem::path& folder, int count,
                                    std::uint64_t bytes, int seconds_each = 4);

// Makes the HLS folder cluster.file("hls") of equal segments, and stores it under the name "video".
void put_segments(TestCluster& cluster, int count, std::uint64_t bytes, const std::string& code,
                  int seconds_each = 4);

}  // namespace millrace::test
