// The players' clocks run fast here, so the tests look at what was fetched, and not at when.
#include "millrace/client/http_player/player.h"

#include <zlib.h>

#include "millrace/common/net/wait.h"
#include "scripted_server.h"

namespace millrace::test {
namespace {

using ::testing::ElementsAre;

std::string gzipped(std::string text) {
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

// A rule that climbs whatever the machine's speed.
const policy::AbrRule climbing{"climbing",
                               [](const policy::AbrInput& in) { return in.previous + 1; }};

class Player : public WithScriptedServer {
 protected:
  // /NAME.m3u8 with the segments /NAME0, /NAME1 and so on, each of 100 bytes.
  void serve_track(const std::string& name, const std::vector<double>& durations,
                   const std::string& tags = "", const std::string& headers = "") {
    std::string text = "#EXTM3U\n" + tags;
    for (std::size_t i = 0; i < durations.size(); ++i) {
      text += fmt::format("#EXTINF:{},\n{}{}\n", durations[i], name, i);
      serve(fmt::format("/{}{}", name, i), std::string(100, 'x'), headers);
    }
    serve("/" + name + ".m3u8", text + "#EXT-X-ENDLIST\n");
  }

  void serve_ladder(const std::string& headers = "") {
    serve(
        "/index.m3u8",
        "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=3000\nhigh.m3u8\n"
        "#EXT-X-STREAM-INF:BANDWIDTH=1000\nlow.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=2000\nmid.m3u8\n");
    for (const char* name : {"low", "mid", "high"}) serve_track(name, {4, 4, 4}, "", headers);
  }

  Result<http_player::Viewing> watch(const std::string& path) {
    server.paths.clear();
    const std::shared_ptr<http_player::Network> shared(&network, [](auto* /*ours*/) {});
    return loop.finish(http_player::watch(shared, server.url(path), viewer));
  }

  player::Viewer viewer{.speed = 1000, .rules = {.abr = &climbing}};
};

TEST_F(Player, FetchesSoundAndPictureWithTheirHeadersOnceOverOneConnection) {
  server.replies["/start"] = {reply(301, "", "Location: /index.m3u8\r\n")};
  serve("/index.m3u8",
        gzipped("#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"a\",DEFAULT=YES,"
                "URI=\"a.m3u8\"\n#EXT-X-STREAM-INF:BANDWIDTH=1000,AUDIO=\"a\"\nv.m3u8\n"),
        "Content-Encoding: gzip\r\n");
  serve_track("v", {4, 4, 2}, "#EXT-X-MAP:URI=\"init\"\n");
  serve_track("a", {3.98, 3, 3, 0.1});
  serve("/init", "moov");
  const auto viewing = must(watch("/start"));
  EXPECT_THAT(server.paths, ElementsAre("/start", "/index.m3u8", "/v.m3u8", "/a.m3u8", "/init",
                                        "/v0", "/a0", "/v1", "/a1", "/a2", "/v2", "/a3"));
  EXPECT_EQ(server.connections, 1);
  EXPECT_EQ(viewing.length, Seconds(10));
  EXPECT_EQ(viewing.experience.segments, 3);
}

TEST_F(Player, FetchesARenditionsPlaylistWhenItSwitchesToIt) {
  serve_ladder();
  const auto viewing = must(watch("/index.m3u8"));
  EXPECT_THAT(server.paths, ElementsAre("/index.m3u8", "/low.m3u8", "/low0", "/mid.m3u8", "/mid1",
                                        "/high.m3u8", "/high2"));
  EXPECT_EQ(viewing.experience.switches, 2);
  EXPECT_EQ(viewing.experience.bit_per_s, 2000);
}

TEST_F(Player, LeavesNoGapBetweenRenditionsThatAreCutDifferently) {
  serve_ladder();
  serve_track("mid", {3, 3, 3, 3});
  serve_track("high", {6, 6});
  must(watch("/index.m3u8"));
  EXPECT_THAT(server.paths, ElementsAre("/index.m3u8", "/low.m3u8", "/low0", "/mid.m3u8", "/mid1",
                                        "/mid2", "/high.m3u8", "/high1"));
}

TEST_F(Player, ObeysTheCeilingUnlessItIgnoresCmsd) {
  serve_ladder("CMSD-Dynamic: \"a\";mb=2\r\n");
  must(watch("/index.m3u8"));
  EXPECT_EQ(server.paths.back(), "/mid2");
  network.obey_cmsd = false;
  must(watch("/index.m3u8"));
  EXPECT_EQ(server.paths.back(), "/high2");
}

TEST_F(Player, StallsBehindItsOwnSlowLink) {
  serve_track("v", {4, 4, 4});
  viewer.link = policy::ViewerLink::at_rate(10, policy::Fetch::sequential);
  const auto viewing = must(watch("/v.m3u8"));
  EXPECT_GE(viewing.experience.stall.count(), 30 - 4 - 8);
  EXPECT_EQ(viewing.experience.bit_per_s, 200);
}

Task<Status> until_hung_up_on(const ScriptedServer& server) {
  while (server.hang_ups == 0) co_await net::sleep_for(Seconds(0.001));
  co_return Status();
}

TEST_F(Player, AViewerWhoTiresOfWaitingLeavesAndHangsUp) {
  server.replies["/v.m3u8"] = {""};
  viewer = {.speed = 10, .rules = {.abandon = true}};
  EXPECT_TRUE(must(watch("/v.m3u8")).experience.abandoned);
  if (server.connections > 0) must(loop.finish(until_hung_up_on(server)));
}

TEST_F(Player, NamesWhatIsWrongWithAPlaylist) {
  serve("/page", "<html>");
  EXPECT_THAT(failure(watch("/page")), ::testing::HasSubstr("is not an HLS playlist"));
  serve("/file", "#EXTM3U\n#EXTINF:1,\nfile:///a.ts\n");
  EXPECT_THAT(failure(watch("/file")), ::testing::HasSubstr("is not an http or https URL"));
}

}  // namespace
}  // namespace millrace::test
