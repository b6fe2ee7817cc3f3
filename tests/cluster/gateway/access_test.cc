// Every route of every service, with no token, a wrong one, and a link for something else. With
// --private a port on loopback asks what any other port does.
#include <boost/json/parse.hpp>

#include "curl.h"
#include "millrace/common/base/text.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

class Routes : public ::testing::Test {
 protected:
  struct Route {
    std::string service;
    std::string path;
    std::string opened_by;  // The link that does, if any.
  };

  void start(const Words& options) {
    cluster.emplace(options);
    cluster->json({"put", make_clip(cluster->file("a.mp4"), 5), "--name", "a"});
    cluster->json({"put", cluster->file("a.mp4"), "--name", "a/2"});
    cluster->json({"put", make_file(cluster->file("b"), 9), "--raw", "--name", "b"});
    cluster->json({"put", cluster->file("b"), "--raw", "--name", "b/c"});
    gateway = gateway_of(*cluster);
    dashboard = cluster->cluster_file().at("dashboard").as_string();
  }

  std::vector<Route> all_routes() {
    const auto targets = boost::json::parse(get(dashboard + "/targets", bearer("read")).body);
    const std::string server = std::string(split(gateway, '/')[0]) + "//" +
                               targets.at(0).at("targets").at(0).as_string().c_str();
    return {{gateway, "/videos/a/index.m3u8", "a"},
            {gateway, "/videos/a/2/index.m3u8", "a/2"},
            {gateway, "/videos/a%2F2/index.m3u8", "a/2"},
            {gateway, "/files/b", "b"},
            {gateway, "/files/b/c", "b/c"},
            {gateway, "/metrics", ""},
            {dashboard, "/", "--dashboard"},
            {dashboard, "/main.js", "--dashboard"},
            {dashboard, "/api/cluster", "--dashboard"},
            {dashboard, "/api/videos", "--dashboard"},
            {dashboard, "/api/link?video=a", "--dashboard"},
            {dashboard, "/targets", ""},
            {dashboard, "/metrics", ""},
            {server, "/metrics", ""}};
  }

  std::string token(std::string_view role) {
    return std::string(trim(must(read_file(cluster->token_file(role), kib))));
  }
  Words bearer(std::string_view role) { return {"--oauth2-bearer", token(role)}; }

  Reply get(const std::string& url, Words options = {}) {
    if (url.starts_with("https")) {
      options.insert(options.end(), {"--cacert", cluster->folder() / "secrets/ca.pem"});
    }
    return curl(url, options);
  }

  std::string link(const std::string& what, const std::string& lifetime = "1h") {
    return cluster->json({"link", what, "--for", lifetime}).at("url").as_string().c_str();
  }

  static std::string prefix_in(const std::string& url) {
    const std::size_t start = url.find("/signed/");
    return url.substr(start, url.find('/', start + 8) - start);
  }

  std::optional<TestCluster> cluster;
  std::string gateway;
  std::string dashboard;
};

TEST_F(Routes, EachNeedsATokenOrItsOwnLink) {
  start({"--servers", "1", "--private"});
  std::map<std::string, std::string> prefixes;
  for (const char* what : {"a", "a/2", "b", "b/c", "--dashboard"})
    prefixes[what] = prefix_in(link(what));
  const Words wrong{"--oauth2-bearer", "millrace-admin-" + std::string(64, '0')};
  for (const auto& [service, path, opened_by] : all_routes()) {
    SCOPED_TRACE(service + path);
    EXPECT_EQ(get(service + path).status, 401);
    EXPECT_EQ(get(service + path, wrong).status, 401);
    EXPECT_EQ(get(service + path, bearer("read")).status, 200);
    for (const auto& [what, prefix] : prefixes) {
      // To the link for "a", this path names a file that "a" does not have.
      const int refusal = what == "a" && path == "/videos/a/2/index.m3u8" ? 404 : 403;
      EXPECT_EQ(get(std::string(service).append(prefix).append(path)).status,
                what == opened_by ? 200 : refusal)
          << what;
    }
  }
  EXPECT_EQ(get(dashboard, {"--user", "anyone:" + token("admin")}).status, 200);
  EXPECT_EQ(get(dashboard, {"--user", "anyone:guess"}).status, 401);
  EXPECT_EQ(get(gateway + "/files/unknown").status, 401);
  EXPECT_EQ(get(gateway + prefixes["a"] + "/videos/a/../../files/b").status, 404);
  EXPECT_EQ(get(gateway + "/files/b", {"--request", "OPTIONS"}).status, 204);
  EXPECT_EQ(get(gateway + "/files/b").headers["access-control-allow-origin"], "*");
  EXPECT_EQ(get(gateway + "/healthz").status, 200);
}

TEST_F(Routes, OnLoopbackEachIsOpenButNotToARebindingPageNorWithoutItsTls) {
  start({"--servers", "1", "--tls"});
  for (const auto& [service, path, opened_by] : all_routes()) {
    SCOPED_TRACE(service + path);
    EXPECT_EQ(get(service + path).status, 200);
    EXPECT_EQ(get(service + path, {"--header", "Host: rebound.example"}).status, 403);
    EXPECT_EQ(get((service + path).erase(4, 1)).status, 400);
  }
  EXPECT_EQ(get(dashboard + "/api/link?video=a").body, "/videos/a/index.m3u8");
  EXPECT_EQ(frame_hashes(link("a")), frame_hashes(cluster->file("a.mp4")));
}

TEST_F(Routes, AStockPlayerPlaysALinkUntilItExpires) {
  start({"--servers", "1", "--private"});
  const std::string brief = link("a", "1s");
  EXPECT_EQ(frame_hashes(link("a")), frame_hashes(cluster->file("a.mp4")));
  wait_until("the link has expired", [&] { return get(brief).status == 403; });
  EXPECT_THAT(get(brief).body, ::testing::HasSubstr("expired"));

  // The dashboard passes on no more time than its own link has.
  const std::string page = link("--dashboard");
  EXPECT_EQ(split(get(page + "api/link?video=a").body, '-')[0], split(prefix_in(page), '-')[0]);
}

}  // namespace
}  // namespace millrace::test
