// What players and HTTP clients get from a gateway.
#include <fmt/core.h>

#include <fstream>

#include "curl.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

TEST(Gateway, FfmpegReadsEveryFrameWhileAHolderIsPaused) {
  TestCluster cluster({"--routing", "fixed"});  // So that the paused holder is sure to be asked.
  const std::string gateway = gateway_of(cluster);
  const auto clip = make_clip(cluster.file("clip.mp4"), 9);
  const auto frames = frame_hashes(clip);
  ASSERT_EQ(frames.size(), 225);
  cluster.json({"put", clip, "--name", "clip"});
  const std::string url = gateway + "/videos/clip/index.m3u8";
  const std::string holder = cluster.holders("clip")[0];
  ASSERT_EQ(curl(url, {"--head"}).headers.at("content-type"), "application/vnd.apple.mpegurl");

  cluster.pause(holder);
  EXPECT_EQ(curl(url).status, 200);
  EXPECT_EQ(frame_hashes(url), frames);
  EXPECT_GT(metric(gateway, "hedged_chunks_total"), 0);
}

TEST(Gateway, ANameWithSlashesPlaysUnescapedAlsoWithoutACoordinator) {
  TestCluster cluster({"--servers", "1"});
  const auto clip = make_clip(cluster.file("clip.mp4"), 2);
  cluster.json({"put", clip, "--name", "shows/2024/caf\u00e9"});
  const std::string url = gateway_of(cluster) + "/videos/shows/2024/cafe%CC%81/index.m3u8";
  EXPECT_EQ(frame_hashes(url), frame_hashes(clip));
  EXPECT_EQ(curl(gateway_of(cluster) + "/videos/shows/2024/other/index.m3u8").status, 404);
  cluster.kill("coordinator");
  EXPECT_EQ(curl(url).status, 200);
}

TEST(Gateway, OfTwoVideosThatAPathFitsTheShorterNameWins) {
  TestCluster cluster({"--servers", "1"});
  const auto clip = make_clip(cluster.file("clip.mp4"), 2);
  const auto folder = cluster.file("hls");
  std::filesystem::create_directories(folder / "low");
  ffmpeg({"-i", clip, "-c", "copy", "-hls_playlist_type", "vod", folder / "low" / "index.m3u8"});
  std::ofstream(folder / "index.m3u8")
      << "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlow/index.m3u8\n";
  cluster.json({"put", clip, "--name", "a/low"});
  const std::string videos = gateway_of(cluster) + "/videos/";
  EXPECT_THAT(curl(videos + "a/low/index.m3u8").body, Not(HasSubstr("index0.ts")));
  cluster.json({"put", folder, "--name", "a"});
  EXPECT_THAT(curl(videos + "a/low/index.m3u8").body, HasSubstr("index0.ts"));
  EXPECT_THAT(curl(videos + "a%2Flow/index.m3u8").body, Not(HasSubstr("index0.ts")));
}

TEST(Gateway, PackagedHlsPlaysWithByteRangesFoldersQueriesAndOddNames) {
  TestCluster cluster({"--servers", "3"});
  const auto clip = make_clip(cluster.file("clip.mp4"), 4);
  const auto folder = cluster.file("hls");
  std::filesystem::create_directories(folder / "é 1");
  ffmpeg({"-i", clip, "-c", "copy", "-hls_time", "1", "-hls_playlist_type", "vod", "-hls_flags",
          "single_file", folder / "é 1" / "low.m3u8"});
  std::ofstream(folder / "index.m3u8")
      << "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1000\n%C3%A9%201/low.m3u8?token=1\n";
  cluster.json({"put", folder, "--name", "a/b <é> 100%?#", "--code", "2+1"});

  const std::string video = gateway_of(cluster) + "/videos/a%2Fb%20%3C%C3%A9%3E%20100%25%3F%23/";
  EXPECT_EQ(frame_hashes(video + "index.m3u8"), frame_hashes(clip));
  const Reply probe = curl(video + "%C3%A9%201/low.ts", {"--range", "0-1"});  // As Safari begins.
  EXPECT_EQ(probe.status, 206);
  EXPECT_EQ(probe.headers.at("content-type"), "video/mp2t");
  for (const char* missing : {"", "other.ts", "../index.m3u8", "index.m3u8/"}) {
    EXPECT_EQ(curl(video + missing).status, 404) << missing;
  }
}

TEST(Gateway, RangesAcrossStripeBordersAreExactAndFetchOnlyWhatTheyCover) {
  TestCluster cluster({"--servers", "3"});
  const std::string gateway = gateway_of(cluster);
  const std::string url = gateway + "/files/data";
  const std::uint64_t size = 10 * mib;  // Five stripes of two chunks.
  const std::string bytes = put_raw(cluster, "data", size);
  const auto expect = [&](const std::string& range, std::uint64_t first, std::uint64_t last) {
    const Reply reply = curl(url, {"--range", range});
    EXPECT_EQ(reply.status, 206) << range;
    EXPECT_EQ(reply.headers.at("content-range"), fmt::format("bytes {}-{}/{}", first, last, size));
    EXPECT_TRUE(reply.body == bytes.substr(first, last - first + 1)) << range;
  };
  const auto expect_closed = [&](std::uint64_t first, std::uint64_t last) {
    expect(fmt::format("{}-{}", first, last), first, last);
  };

  EXPECT_EQ(curl(url, {"--head"}).headers.at("content-length"), std::to_string(size));
  EXPECT_EQ(metric(gateway, "cache_misses_total"), 0);
  expect_closed(2 * mib, 4 * mib - 1);
  EXPECT_EQ(metric(gateway, "cache_misses_total"), 1);
  expect_closed(8 * mib - 1, 8 * mib);
  EXPECT_EQ(metric(gateway, "cache_misses_total"), 3);

  for (std::uint64_t border = mib; border < size; border += mib) {
    expect_closed(border - 1, border);
    expect_closed(border, border);
    expect_closed(7, border - 1);
  }
  expect("3000000-", 3'000'000, size - 1);
  expect("-3000000", size - 3'000'000, size - 1);
  expect("5-99999999999", 5, size - 1);
  EXPECT_TRUE(curl(url).body == bytes);

  const Reply past = curl(url, {"--range", fmt::format("{}-", size)});
  EXPECT_EQ(past.status, 416);
  EXPECT_EQ(past.headers.at("content-range"), fmt::format("bytes */{}", size));
  const Reply malformed = curl(url, {"-H", "Range: bytes=9-5"});
  EXPECT_EQ(malformed.status, 200);
  EXPECT_TRUE(malformed.body == bytes);
}

TEST(Gateway, SeveralRangesComeAsOneMultipartBody) {
  TestCluster cluster({"--servers", "3"});
  const std::string bytes = put_raw(cluster, "a.mp4", 4 * mib);
  const Reply reply =
      curl(gateway_of(cluster) + "/files/a.mp4", {"--range", "2097150-2097153,0-1"});
  EXPECT_EQ(reply.status, 206);
  const std::string type = reply.headers.at("content-type");
  ASSERT_THAT(type, ::testing::StartsWith("multipart/byteranges; boundary="));
  const std::string border = "\r\n--" + type.substr(type.find('=') + 1);
  const std::string lead = border + "\r\nContent-Type: video/mp4\r\nContent-Range: bytes ";
  EXPECT_EQ(reply.body, lead + "2097150-2097153/4194304\r\n\r\n" + bytes.substr(2'097'150, 4) +
                            lead + "0-1/4194304\r\n\r\n" + bytes.substr(0, 2) + border + "--\r\n");
}

TEST(Gateway, RawFilesOfAnySizeAreNeverServedAsPages) {
  TestCluster cluster({"--servers", "3"});
  for (const std::uint64_t size : {0, 1, 3}) {
    const std::string name = fmt::format("site/{}.html", size);
    const std::string bytes = put_raw(cluster, name, size);
    const Reply reply = curl(gateway_of(cluster) + "/files/" + name + "?ignored");
    EXPECT_EQ(reply.status, 200);
    EXPECT_EQ(reply.body, bytes);
    EXPECT_EQ(reply.headers.at("content-type"), "application/octet-stream");
    EXPECT_EQ(reply.headers.at("x-content-type-options"), "nosniff");
  }
}

TEST(Gateway, EveryAnswerIsOpenToOtherOriginsAndErrorsSayWhereToLook) {
  TestCluster cluster({"--servers", "3"});
  const std::string gateway = gateway_of(cluster);
  put_raw(cluster, "data", 10);
  const auto expect = [&](int status, const std::string& path, const Words& options = {}) {
    Reply reply = curl(gateway + path, options);
    EXPECT_EQ(reply.status, status) << path;
    EXPECT_EQ(reply.headers["access-control-allow-origin"], "*") << path;
    if (status >= 400) EXPECT_EQ(reply.headers["cache-control"], "no-store") << path;
    return reply;
  };
  EXPECT_THAT(expect(200, "/files/data").headers.at("access-control-expose-headers"),
              HasSubstr("Content-Range"));
  EXPECT_THAT(
      expect(204, "/files/data", {"-X", "OPTIONS"}).headers.at("access-control-allow-headers"),
      HasSubstr("Range"));
  EXPECT_EQ(expect(405, "/files/data", {"--data", "x"}).headers.at("allow"), "GET, HEAD, OPTIONS");
  EXPECT_THAT(expect(404, "/videos/data/index.m3u8").body, HasSubstr("/files/data"));
  for (const char* path : {"/", "/files", "/files/", "/files/none", "/files/%FF%00", "/videos/a"}) {
    expect(404, path);
  }
  expect(400, "/files/100%");
  expect(416, "/files/data", {"--range", "10-"});
  EXPECT_EQ(metric(gateway, "requests_total{status=\"404\"}"), 7);
}

}  // namespace
}  // namespace millrace::test
