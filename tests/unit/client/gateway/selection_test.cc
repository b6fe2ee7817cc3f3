#include "millrace/client/gateway/selection.h"

#include <gtest/gtest.h>

#include "millrace/client/gateway/content_type.h"

namespace millrace::gateway {
namespace {

using Ranges = std::vector<ByteRange>;

TEST(Ranges, ClosedOpenAndSuffixRangesAreClippedToTheFile) {
  EXPECT_EQ(parse_ranges("bytes=0-1", 100), (Ranges{{0, 2}}));
  EXPECT_EQ(parse_ranges("bytes=99-99", 100), (Ranges{{99, 1}}));
  EXPECT_EQ(parse_ranges("bytes=40-", 100), (Ranges{{40, 60}}));
  EXPECT_EQ(parse_ranges("bytes=-10", 100), (Ranges{{90, 10}}));
  EXPECT_EQ(parse_ranges("bytes=-500", 100), (Ranges{{0, 100}}));
  EXPECT_EQ(parse_ranges("Bytes=90-500", 100), (Ranges{{90, 10}}));
  EXPECT_EQ(parse_ranges("bytes=1-99999999999999999999999", 100), (Ranges{{1, 99}}));
  EXPECT_EQ(parse_ranges("bytes=5000000000-", 5'000'000'001), (Ranges{{5'000'000'000, 1}}));
}

TEST(Ranges, SeveralKeepTheirOrderAndLoseThosePastTheEnd) {
  EXPECT_EQ(parse_ranges("bytes=-1, 200-300,,0-4", 100), (Ranges{{99, 1}, {0, 5}}));
}

TEST(Ranges, NothingIsSatisfiablePastTheEnd) {
  for (const char* header :
       {"bytes=100-", "bytes=100-200", "bytes=-0", "bytes=99999999999999999999999-"}) {
    EXPECT_EQ(parse_ranges(header, 100), Ranges()) << header;
  }
  EXPECT_EQ(parse_ranges("bytes=0-", 0), Ranges());
}

TEST(Ranges, WhatIsMalformedOrWastefulIsIgnored) {
  std::string many = "bytes=0-0";
  for (std::size_t i = 1; i < max_ranges; ++i) many += ",0-0";
  EXPECT_NE(parse_ranges(many, 100), std::nullopt);
  EXPECT_EQ(parse_ranges(many + ",0-0", 100), std::nullopt);
  for (const char* header :
       {"", "bytes", "bytes=", "bytes=-", "bytes=5", "bytes=9-5", "bytes=a-b", "bytes=1-2-3",
        "bytes=+1-2", "bytes=1 -2", "bytes=0x1-", "bytes=0-1,x", "items=0-1", "bytes=0-,0-"}) {
    EXPECT_EQ(parse_ranges(header, 100), std::nullopt) << header;
  }
  EXPECT_EQ(parse_ranges("bytes=-1", 0), std::nullopt);
}

int status_for(const http::Headers& headers, const std::string& method = "GET") {
  return select({method, {}, "", headers}, "\"a\"", 100).status;
}

TEST(Conditions, IfNoneMatchComparesWeaklyAndComesBeforeARange) {
  EXPECT_EQ(status_for({{"if-none-match", "\"b\", W/\"a\""}, {"range", "bytes=500-"}}), 304);
  EXPECT_EQ(status_for({{"if-none-match", "\"b\""}, {"if-none-match", "\"a\""}}), 304);
  EXPECT_EQ(status_for({{"if-none-match", "*"}}, "HEAD"), 304);
  EXPECT_EQ(status_for({{"if-none-match", "\"ab\""}}), 200);
}

TEST(Conditions, IfMatchComparesStronglyAndComesFirst) {
  EXPECT_EQ(status_for({{"if-match", "\"a\""}}), 200);
  EXPECT_EQ(status_for({{"if-match", "*"}}), 200);
  EXPECT_EQ(status_for({{"if-match", "W/\"a\""}}), 412);
  EXPECT_EQ(status_for({{"if-match", "\"b\""}, {"if-none-match", "\"a\""}}), 412);
}

TEST(Conditions, ARangeCountsOnlyOnGetAndWhileIfRangeHolds) {
  EXPECT_EQ(status_for({{"range", "bytes=0-1"}, {"if-range", "\"a\""}}), 206);
  EXPECT_EQ(status_for({{"range", "bytes=0-1"}}, "HEAD"), 200);
  for (const char* other : {"\"b\"", "W/\"a\"", "Sun, 06 Nov 1994 08:49:37 GMT"}) {
    EXPECT_EQ(status_for({{"range", "bytes=0-1"}, {"if-range", other}}), 200) << other;
  }
}

TEST(ContentType, MediaIsNamedAndWhatCouldRunAScriptIsNot) {
  EXPECT_EQ(content_type("a/index.m3u8"), "application/vnd.apple.mpegurl");
  EXPECT_EQ(content_type("SEGMENT.TS"), "video/mp2t");
  for (const char* path : {"a.html", "a.htm", "a.svg", "a.xml", "a.js", "a.mp4.html", "ts", ""}) {
    EXPECT_EQ(content_type(path), "application/octet-stream") << path;
  }
}

}  // namespace
}  // namespace millrace::gateway
