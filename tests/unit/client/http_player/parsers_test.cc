#include <rapidcheck.h>

#include "millrace/client/http_player/allowed_hosts.h"
#include "millrace/client/http_player/cmcd.h"
#include "millrace/common/base/text.h"
#include "millrace/common/http/reply_reader.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using http_player::parse_cmsd_ceiling;
using http_player::parse_url;
using http_player::Url;

TEST(Url, IsReadAsABrowserReadsIt) {
  EXPECT_EQ(must(parse_url(" HTTPS://CDN.example ")), (Url{true, {"cdn.example", 443}, "/"}));
  EXPECT_EQ(must(parse_url("http://[::1]:81?a=%2F#b")), (Url{false, {"::1", 81}, "/?a=%2F"}));
  EXPECT_EQ(must(parse_url("http://a/100% b\r\nc")).target, "/100%25%20b%0D%0Ac");
  EXPECT_EQ(must(parse_url("http://[::1]/")).authority(), "[::1]");
  EXPECT_EQ(must(parse_url("https://a:80/")).origin(), "https://a:80");
  for (const char* wrong : {"", "a/b", "ftp://a/", "file:///a", "http://", "http://a:99999/",
                            "http://a:0/", "http://a b/", "http://a\\@b/", "http://u:p@a/"}) {
    EXPECT_FALSE(parse_url(wrong)) << wrong;
  }
  EXPECT_FALSE(parse_url("http://a/" + std::string(http_player::max_url_bytes, 'x')));
}

TEST(Url, AnyPathGivesATargetThatIsOneWordAndReadsBackTheSame) {
  EXPECT_TRUE(rc::check([](const std::string& path) {
    const Url url = must(parse_url("http://a/" + path));
    RC_ASSERT(url.server.host == "a");
    RC_ASSERT(printable(url.target) == url.target && url.target.find(' ') == std::string::npos);
    RC_ASSERT(must(parse_url(url.origin() + url.target)).target == url.target);
  }));
}

TEST(AllowedHosts, AUrlAllowsItsOwnServerAndTheStepToHttps) {
  http_player::AllowedHosts hosts;
  const auto allows = [&](const char* url) { return bool(hosts.check(must(parse_url(url)))); };
  hosts.add(must(parse_url("http://a.example/x")));
  must(hosts.add("B.example:8080"));
  EXPECT_TRUE(allows("https://A.example/y") && allows("http://b.example:8080/"));
  EXPECT_FALSE(allows("http://a.example:81/") || allows("http://b.example/"));
  EXPECT_FALSE(allows("http://a.example.c/"));
  EXPECT_FALSE(hosts.add("http://c/"));
  must(hosts.add("any"));
  EXPECT_TRUE(allows("http://c/"));
}

TEST(Cmsd, TheLowestCeilingCountsAndTheMalformedDoNot) {
  EXPECT_EQ(parse_cmsd_ceiling(R"("millrace";etp=4000;mb=1850)"), 1'850'000);
  EXPECT_EQ(parse_cmsd_ceiling(R"("a"; mb=900, "b";mb=300;rtt=2,"c";mb=500)"), 300'000);
  for (const char* none : {"", R"("a";etp=4)", R"("a\";mb=1;")", "a;mb=-1", "a;mb=x", "a;xmb=1"}) {
    EXPECT_FALSE(parse_cmsd_ceiling(none)) << none;
  }
  EXPECT_TRUE(rc::check([](const std::string& more) {
    RC_ASSERT(parse_cmsd_ceiling("a;mb=7," + more).value() <= 7000);
  }));
}

TEST(ReplyReader, ReadsTheSameHoweverTheBytesAreCut) {
  const std::string bytes =
      "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
      "4\r\nabcd\r\n3\r\nefg\r\n0\r\n\r\n";
  EXPECT_TRUE(rc::check([&] {
    http::ReplyReader reader(7, 5);
    for (std::size_t at = 0, size = 0; at < bytes.size(); at += size) {
      RC_ASSERT(!reader.done());
      size = 1 + *rc::gen::inRange<std::size_t>(0, 30);
      must(reader.take(std::string_view(bytes).substr(at, size)));
    }
    RC_ASSERT(reader.done() && reader.keep_alive() && reader.body_bytes() == 7U);
    RC_ASSERT(reader.release().body.view() == "abcde");
  }));
  EXPECT_EQ(http::ReplyReader(6, 6).take(bytes).error().code, ErrorCode::overloaded);
}

}  // namespace
}  // namespace millrace::test
