#include "millrace/client/gateway/video_index.h"

#include "millrace/tests/support/results.h"

namespace millrace::gateway {
namespace {

VideoIndex title_of(const proto::Manifest& manifest, const std::string& name) {
  proto::Video record;
  record.set_name(name);
  record.set_raw(manifest.tracks().empty());
  const Code code{2, 1};
  return VideoIndex(std::make_shared<transfer::StoredVideo>(
      transfer::StoredVideo{record, test::must(records::StripeLayout::of(manifest, code)),
                            codec::ReedSolomon(code), nullptr}));
}

proto::Manifest manifest_of(const std::vector<std::string>& paths) {
  proto::Manifest manifest;
  for (const std::string& path : paths) {
    auto& file = *manifest.add_files();
    file.set_path(path);
    file.set_size(100);
  }
  return manifest;
}

TEST(VideoIndex, APlaylistIsDueAtOnceAndASegmentWithinItsDuration) {
  proto::Manifest manifest = manifest_of({"list", "a.ts"});
  auto& segment = *manifest.add_tracks()->add_segments();
  segment.set_file(1);
  segment.set_size(100);
  segment.set_duration_s(4);
  const VideoIndex index = title_of(manifest, "video");
  EXPECT_EQ(index.time_allowed(0).count(), 0);
  EXPECT_EQ(index.time_allowed(1).count(), 4);
  EXPECT_EQ(index.type(0), "application/vnd.apple.mpegurl");  // Even with no extension.
}

TEST(VideoIndex, ARawFileHasNoDeadlineAndTakesItsTypeFromEitherName) {
  EXPECT_EQ(title_of(manifest_of({"a"}), "b").time_allowed(0).count(), forever.count());
  EXPECT_EQ(title_of(manifest_of({"a.mp4"}), "b").type(0), "video/mp4");
  EXPECT_EQ(title_of(manifest_of({"a"}), "b.png").type(0), "image/png");
}

}  // namespace
}  // namespace millrace::gateway
