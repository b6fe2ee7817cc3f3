#include "millrace/common/base/send_buffer.h"

#include <sys/resource.h>

#include "millrace/common/base/units.h"
#include "millrace/tests/support/results.h"

namespace millrace {
namespace {

using test::must;

TEST(SendBuffer, LodgedPiecesReadBackAsOneAndSliceLikeBytes) {
  const SendBuffer in_memfd =
      SendBuffer::move_to_memfd({Bytes::from("mill"), Bytes(), Bytes::from("race")}).value();
  EXPECT_NE(in_memfd.file(), nullptr);
  EXPECT_EQ(must(in_memfd.bytes()).view(), "millrace");
  EXPECT_EQ(must(in_memfd.slice(2, 5).slice(1, 3).bytes()).view(), "lra");
}

TEST(SendBuffer, BytesThatAFileDoesNotHaveAreNotCached) {
  File file = must(File::in_memory());
  must(file.append("short"));
  EXPECT_FALSE(SendBuffer::if_cached(std::move(file), 0, mib));
}

TEST(SendBuffer, ItLeavesHalfOfTheDescriptorsToOthers) {
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &before), 0);
  const rlimit few{100, before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &few), 0);
  SendBuffers kept;
  while (const auto more = SendBuffer::move_to_memfd({Bytes::from("x")})) kept.push_back(*more);
  setrlimit(RLIMIT_NOFILE, &before);
  EXPECT_EQ(kept.back().file()->descriptor(), 49);
}

}  // namespace
}  // namespace millrace
