// What the dashboard shows of a real cluster, in a real browser.
#include <boost/json/parse.hpp>
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "browser.h"
#include "millrace/tests/cluster/support/segments.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using testing::HasSubstr;

TEST(Page, ShowsAKilledServerAsDownAndWhatThatMeansForAVideo) {
  TestCluster cluster({"--servers", "3"});
  cluster.json(
      {"put", make_file(cluster.file("a"), 1000), "--raw", "--name", "a", "--code", "2+1"});
  Browser browser(dashboard_of(cluster));
  browser.await_text("#headlines", "3 of 3");
  browser.await_text("#videos", "1 to spare");

  cluster.kill("origin-2");
  browser.await_text("#servers tr:nth-child(2)", "origin-2\tdown");
  EXPECT_THAT(browser.text("#servers tr:nth-child(1)"), HasSubstr("origin-1\tup"));
  browser.await_text("#videos", "0 to spare");
  EXPECT_EQ(browser.text("#videos .missing"), "2");
  browser.await_text("#headlines", "1 under-protected");

  cluster.kill("origin-3");
  browser.await_text("#videos", "unreadable");
  browser.await_text("#headlines", "1 unreadable");
}

TEST(Page, WarnsOfFilesThatAServerHasSetAside) {
  TestCluster cluster({"--servers", "1"});
  cluster.down();
  must(write_file(cluster.folder() / "origin-1/db/CURRENT", "nonsense"));
  cluster.up();
  Browser browser(dashboard_of(cluster));
  browser.await_text("#warnings", "origin-1: ");
}

TEST(Page, SaysWhenTheCoordinatorStopsAnsweringAndRecovers) {
  TestCluster cluster({"--servers", "1"});
  Browser browser(dashboard_of(cluster));
  browser.await("text('#headlines').includes('1 of 1') && !text('#outage')");
  cluster.pause("coordinator");
  browser.await_text("#outage", "The coordinator is not answering");
  cluster.resume("coordinator");
  browser.await("!text('#outage')");
}

TEST(Page, KeepsAHostileNameAsTextAndPlaysItsVideo) {
  const std::string name = R"(<img src=x onerror="document.title=1"></td>'&amp; ../%2F?a#é)";
  TestCluster cluster({"--servers", "2"});
  cluster.json({"put", make_clip(cluster.file("a.mp4"), 2), "--name", name, "--code", "1+1"});
  cluster.json({"play", name, "--speed", "20"});
  Browser browser(dashboard_of(cluster));
  browser.click("#videos button");
  browser.await("$('video').currentTime > 0.2 && $('#viewings bdi')");

  for (const char* place : {"#videos button", "#viewings bdi", "#screen-title"}) {
    EXPECT_EQ(browser.text(place), name) << place;
  }
  EXPECT_EQ(browser.evaluate("all('img').length"), 0);
  EXPECT_EQ(browser.evaluate("document.title"), "Millrace");
}

TEST(Page, SendsCmcdHeadersAcrossOriginsAndKeepsAHostileIdAsText) {
  TestCluster cluster({"--servers", "2"});
  put_segments(cluster, 2, 1000, "1+1");
  Browser browser(dashboard_of(cluster));
  EXPECT_EQ(browser.evaluate(R"(fetch((await (await fetch('api/cluster')).json()).gateway +
                                      '/videos/video/0.ts',
                                      {headers: {'CMCD-Session': 'sid="<img src=x>"'}})
                                  .then((reply) => reply.status))"),
            200);
  browser.await_text("#viewings", "<img src=x>");
  EXPECT_EQ(browser.evaluate("all('img').length"), 0);
}

TEST(Page, MayReachOnlyTheCoordinatorAndTheGateway) {
  const TestCluster cluster({"--servers", "1"});
  Browser browser(dashboard_of(cluster));
  const auto reaches = [&](const std::string& url) {
    return browser.evaluate(fmt::format(
        "fetch({} + '/healthz', {{mode: 'no-cors'}}).then(() => true, () => false)", url));
  };
  EXPECT_EQ(reaches("(await (await fetch('api/cluster')).json()).gateway"), true);
  EXPECT_EQ(reaches("'http://' + (await (await fetch('targets')).json())[0].targets[0]"), false);
}

TEST(Page, TurnsAndNarrowsTheListOfVideos) {
  const TestCluster cluster({"--servers", "2"});
  const auto file = make_file(cluster.file("a"), 10);
  for (int number = 0; number < 12; ++number) {
    cluster.json({"put", file, "--raw", "--name", fmt::format("a+{:02}", number), "--code", "1+1"});
  }
  Browser browser(dashboard_of(cluster));
  const auto await_names = [&](std::string_view names) {
    browser.await(
        fmt::format("all('#videos bdi').map((n) => n.innerText.slice(2)).join() == '{}'", names));
  };
  await_names("00,01,02,03,04,05,06,07,08,09");
  browser.click("#next");
  await_names("10,11");
  EXPECT_EQ(browser.evaluate("$('#next').disabled"), true);
  browser.click("#previous");
  await_names("00,01,02,03,04,05,06,07,08,09");
  browser.type("#prefix", "a+03");
  await_names("03");
}

TEST(Page, OpensWithPastRoutingSharesAndAStallBesideItsPrediction) {
  const TestCluster cluster({"--servers", "2", "--shift", "500ms"});
  cluster.json({"put", make_clip(cluster.file("a.mp4"), 2), "--name", "a", "--code", "1+1"});
  const auto history = [&](std::string_view part) {
    const auto news = boost::json::parse(curl({dashboard_of(cluster) + "/api/cluster"}));
    return news.at("history").at(part).as_array().size();
  };
  const std::size_t samples = history("watching");
  wait_until("the history knows the servers", [&] { return history("watching") > samples; });
  const auto played = cluster.json({"play", "a", "--startup-delay", "0", "--speed", "4"});
  ASSERT_GT(number(played.at("stall_s")), 1);
  wait_until("the history has the reads", [&] { return history("servers") > 0; });

  Browser browser(dashboard_of(cluster));
  browser.await_text("#viewings", "finished");
  const auto shown_near = [&](int column, const char* key) {
    const double seconds = number(played.at(key));
    EXPECT_NEAR(std::stod(browser.text(fmt::format("#viewings td:nth-child({})", column))), seconds,
                seconds / 100);
  };
  shown_near(4, "stall_s");
  shown_near(5, "predicted_stall_s");
  EXPECT_EQ(browser.evaluate("all('#shares polygon').some((band) => band.getBBox().height > 0)"),
            true);
}

}  // namespace
}  // namespace millrace::test
