#include <random>

#include "millrace/client/mp4/fragment.h"
#include "millrace/client/mp4/header.h"
#include "millrace/tests/support/results.h"
#include "mp4_parts.h"

namespace millrace::dash {
namespace {

using test::failure;
using test::must;

TEST(Splitting, GivesWhatAMuxerOfThatTrackAloneWouldWrite) {
  const std::string header = header_with({"vide", "soun", "soun"});
  for (unsigned seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    std::mt19937 random(seed);
    const auto wanted = static_cast<std::uint32_t>(1 + random() % 3);
    std::string segment = mp4::make_box("styp", "msdh");
    std::string expected;
    for (std::uint32_t start = 0; start <= seed % 3; ++start) {
      std::vector<Samples> all;
      std::vector<Samples> alone;
      for (std::uint32_t track = 1; track <= 3; ++track) {
        if (random() % 5 == 0) continue;
        all.push_back({track, start, std::vector<std::string>(1 + random() % 3)});
        for (std::string& sample : all.back().runs)
          sample = std::to_string(random() >> random() % 32);
        if (track == wanted) alone.push_back(all.back());
      }
      segment += fragment_with(all, random() % 2 == 0);
      expected += fragment_with(alone);
    }
    EXPECT_EQ(must(mp4::segment_of_track(header, segment, wanted)), expected);

    segment[random() % segment.size()] = static_cast<char>(random());
    const auto damaged = mp4::segment_of_track(header, segment, wanted);
    EXPECT_LE(damaged ? damaged->size() : 0, 2 * segment.size());
  }
}

TEST(Splitting, AHeaderKeepsOneTrack) {
  const std::string header = mp4::header_of_track(header_with({"vide", "soun"}), 2);
  const std::vector<mp4::Track> tracks = mp4::tracks_of(header);
  ASSERT_EQ(tracks.size(), 1);
  EXPECT_EQ(tracks[0].handler, "soun");
}

TEST(Splitting, RefusesASegmentThatIsCutShortOrIsNoFragment) {
  std::string segment = fragment_with({{1, 0, {"picture"}}});
  segment.pop_back();
  EXPECT_THAT(failure(mp4::segment_of_track("", segment, 1)), testing::HasSubstr("does not hold"));
  EXPECT_THAT(failure(mp4::segment_of_track("", "G@", 1)), testing::HasSubstr("no MP4 fragment"));
}

}  // namespace
}  // namespace millrace::dash
