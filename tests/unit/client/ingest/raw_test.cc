#include <sys/stat.h>

#include "fixture.h"

namespace millrace::ingest {
namespace {

using RawInput = IngestTest;

TEST_F(RawInput, IsOneFileWithNoTracks) {
  const Package packaged = must(package(save("list.m3u8", "hello"), {.raw = true}));
  ASSERT_THAT(paths_of(packaged), ElementsAre("list.m3u8"));
  EXPECT_EQ(packaged.files[0].source, at("list.m3u8"));
  EXPECT_EQ(packaged.files[0].size, 5);
  EXPECT_THAT(packaged.tracks, IsEmpty());
}

TEST_F(RawInput, MayBeEmptyThoughMediaMayNot) {
  EXPECT_EQ(must(package(save("a.mp4", ""), {.raw = true})).files.at(0).size, 0);
  EXPECT_THAT(refusal_of(at("a.mp4")), AllOf(HasSubstr("is empty"), HasSubstr("--raw")));
}

TEST_F(RawInput, MustBeARegularFile) {
  ASSERT_EQ(::mkfifo(at("pipe").c_str(), 0600), 0);
  EXPECT_THAT(refusal_of(at("pipe"), {.raw = true}), HasSubstr("is a pipe"));
  EXPECT_THAT(refusal_of(at("pipe")), HasSubstr("is a pipe"));
  EXPECT_THAT(refusal_of(at(""), {.raw = true}), HasSubstr("is a folder"));
  EXPECT_THAT(refusal_of("/dev/null", {.raw = true}), HasSubstr("is a device"));
  EXPECT_THAT(refusal_of(at("absent"), {.raw = true}), HasSubstr("No such file"));
}

}  // namespace
}  // namespace millrace::ingest
