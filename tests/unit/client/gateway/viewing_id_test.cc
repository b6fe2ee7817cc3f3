#include "millrace/client/gateway/viewing_id.h"

#include <gtest/gtest.h>

namespace millrace::gateway {
namespace {

TEST(ViewingId, GoesIntoTheVideosOwnUrisAndNowhereElse) {
  EXPECT_EQ(with_viewing("#EXTM3U\r\n"
                         "#EXT-X-MEDIA:NAME=\"a,URI=\",URI=\"en/a.m3u8\",TYPE=AUDIO\r\n"
                         "#EXT-X-MAP:URI=\"init.mp4\"\r\n"
                         "#EXT-X-KEY:METHOD=AES-128,URI=\"key\"\r\n"
                         "# URI=\"a comment\"\r\n"
                         "\r\n"
                         "0.m4s\r\n"
                         "https://elsewhere.example/1.m4s\r\n"
                         "d/a:2.m4s?v=1#t",
                         0xab),
            "#EXTM3U\r\n"
            "#EXT-X-MEDIA:NAME=\"a,URI=\",URI=\"en/a.m3u8?viewing=00000000000000ab\",TYPE=AUDIO\r\n"
            "#EXT-X-MAP:URI=\"init.mp4?viewing=00000000000000ab\"\r\n"
            "#EXT-X-KEY:METHOD=AES-128,URI=\"key\"\r\n"
            "# URI=\"a comment\"\r\n"
            "\r\n"
            "0.m4s?viewing=00000000000000ab\r\n"
            "https://elsewhere.example/1.m4s\r\n"
            "d/a:2.m4s?v=1&viewing=00000000000000ab#t");
}

TEST(ViewingId, IsANumberOrNothing) {
  const auto in = [](const std::string& query) {
    http::Request request;
    request.query = query;
    return viewing_of(request);
  };
  EXPECT_EQ(in("v=1&viewing=00ab"), 0xab);
  for (const char* query : {"", "viewing=", "viewing=ab%0Ax", "viewing=10000000000000000"}) {
    EXPECT_FALSE(in(query)) << query;
  }
}

}  // namespace
}  // namespace millrace::gateway
