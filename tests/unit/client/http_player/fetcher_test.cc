#include "scripted_server.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

class Fetcher : public WithScriptedServer {
 protected:
  Result<http_player::Fetched> get(const std::string& path, std::string_view type = "av",
                                   std::optional<hls::ByteRange> range = {}) {
    const hls::Resource resource{server.url(path), range};
    return loop.finish(fetcher.get(resource, {.session = "s", .object_type = type}));
  }

  void redirect(const std::string& path, const std::string& location) {
    server.replies[path] = {reply(302, "", "Location: " + location + "\r\n")};
  }

  http_player::Fetcher fetcher{network};
};

TEST_F(Fetcher, ReadsEveryKindOfBodyAndKeepsItsConnection) {
  serve("/length", std::string(mib, 'x'));
  server.replies["/chunks"] = {
      "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
      "2\r\nab\r\n3;x=y\r\ncde\r\n0\r\n\r\n"};
  server.replies["/closed"] = {"HTTP/1.0 200 OK\r\n\r\nto the end"};
  const auto segment = must(get("/length"));
  EXPECT_EQ(segment.bytes, mib);
  EXPECT_LT(segment.playlist.size(), kib);
  EXPECT_EQ(must(get("/chunks", "m")).playlist.view(), "abcde");
  EXPECT_EQ(must(get("/closed", "m")).playlist.view(), "to the end");
  EXPECT_EQ(server.connections, 1);
  EXPECT_EQ(must(get("/length")).bytes, mib);
  EXPECT_EQ(server.connections, 2);
}

TEST_F(Fetcher, ABodyThatIsCutShortIsAFailure) {
  server.replies["/a"] = {"HTTP/1.0 200 OK\r\nContent-Length: 9\r\n\r\nshort"};
  EXPECT_THAT(failure(get("/a")), HasSubstr("hung up"));
}

TEST_F(Fetcher, ASilentServerRunsOutOfTime) {
  network.longest_silence = Seconds(0.05);
  server.replies["/a"] = {"HTTP/1.1 200 OK\r\n\r\nwithout an end"};
  EXPECT_THAT(failure(get("/a")), HasSubstr("no answer in"));
}

TEST_F(Fetcher, FollowsRedirectsButNotForEver) {
  redirect("/a/start", "../b/caf\xc3\xa9 1?key=1");
  serve("/b/caf%C3%A9%201", "here");
  EXPECT_EQ(must(get("/a/start")).location, server.url("/b/caf\xc3\xa9 1?key=1"));
  redirect("/loop", "/loop");
  EXPECT_THAT(failure(get("/loop")), HasSubstr("redirects more than 10 times"));
}

TEST_F(Fetcher, ContactsAnotherServerOnlyIfThatIsAllowed) {
  ScriptedServer other(loop);
  other.replies["/b"] = {reply(200, "there")};
  redirect("/a", other.url("/b?secret"));
  EXPECT_THAT(failure(get("/a")), HasSubstr("--allow-host 127.0.0.1:"));
  EXPECT_THAT(failure(get("/a")), Not(HasSubstr("secret")));
  EXPECT_EQ(other.connections, 0);
  must(network.hosts.add("127.0.0.1"));
  EXPECT_EQ(must(get("/a")).bytes, 5);
  loop.abandon_tasks();
}

TEST_F(Fetcher, AsksForARangeAndNoticesAServerThatIgnoresIt) {
  server.replies["/a"] = {reply(206, "cde"), reply(200, "abcdefg")};
  EXPECT_EQ(must(get("/a", "av", hls::ByteRange{2, 3})).bytes, 3);
  EXPECT_THAT(server.heads[0], HasSubstr("Range: bytes=2-4\r\n"));
  EXPECT_THAT(failure(get("/a", "av", hls::ByteRange{2, 3})), HasSubstr("must support Range"));
}

TEST_F(Fetcher, ABusyServerTurnsAwayANewViewerAndIsRetriedByOneWhoPlays) {
  server.replies["/a"] = {reply(503, ""), reply(503, ""), reply(500, ""), reply(200, "ok")};
  EXPECT_EQ(get("/a").error().code, ErrorCode::overloaded);
  fetcher.begin_retrying();
  EXPECT_EQ(must(get("/a")).bytes, 2);
  server.replies["/a"] = {reply(503, "")};
  EXPECT_EQ(get("/a").error().code, ErrorCode::unavailable);
  EXPECT_THAT(failure(get("/absent")), HasSubstr("404, no such file"));
  EXPECT_EQ(server.paths.size(), 1 + 3 + 3 + 1);
}

TEST_F(Fetcher, SendsCmcdInHeadersOrInTheQueryOrNotAtAll) {
  serve("/a", "");
  for (const char* mode : {"headers", "query", "off"}) {
    network.cmcd = must(http_player::parse_cmcd_mode(mode));
    const hls::Resource resource{server.url("/a?x=1")};
    must(loop.finish(fetcher.get(resource, {.session = "id",
                                            .object_type = "v",
                                            .starved = true,
                                            .buffer = Seconds(2.149),
                                            .bit_rate = 750'000})));
  }
  for (const char* line : {"CMCD-Object: br=750,ot=v\r\n", "CMCD-Request: bl=2100\r\n",
                           "CMCD-Session: sid=\"id\"\r\n", "CMCD-Status: bs\r\n"}) {
    EXPECT_THAT(server.heads[0], HasSubstr(line));
  }
  EXPECT_THAT(server.heads[1],
              HasSubstr("/a?x=1&CMCD=bl%3D2100%2Cbr%3D750%2Cbs%2Cot%3Dv%2Csid%3D%22id%22 "));
  EXPECT_THAT(server.heads[2], Not(HasSubstr("CMCD")));
}

}  // namespace
}  // namespace millrace::test
