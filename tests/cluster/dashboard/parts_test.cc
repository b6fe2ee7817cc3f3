// The parts of the dashboard that need no cluster, on a clock that the tests move.
#include <gmock/gmock.h>

#include "millrace/coordinator/audience.h"
#include "millrace/coordinator/dashboard/gateway_url.h"
#include "millrace/coordinator/dashboard/history.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using dashboard::GatewayUrl;
using dashboard::History;
using proto::Audience;
using testing::ElementsAre;

proto::ViewingReport report_of(std::uint64_t viewing, double stall) {
  proto::ViewingReport report;
  report.set_viewing(viewing);
  report.set_video("a");
  report.set_stall_s(stall);
  return report;
}

Audience eight_of(const coordinator::Viewings& viewings, Seconds now) {
  proto::ListViewingsRequest request;
  request.set_most(8);
  return audience_of(viewings, request, now);
}

// The servers are called "0", "1" and so on, and their chunks have 100 bytes.
void record(History& history, const std::vector<std::uint64_t>& served, Seconds now) {
  std::vector<proto::ServerState> states(served.size());
  std::vector<const proto::ServerState*> up(served.size());
  for (std::size_t index = 0; index < served.size(); ++index) {
    proto::ServerState& state = states[index];
    state.mutable_load()->mutable_server()->set_name(std::to_string(index));
    state.set_served_chunks(served[index]);
    state.set_served_bytes(100 * served[index]);
    up[index] = &state;
  }
  history.record(up, {}, now);
}

TEST(Audience, AViewingStallsWhileItsStallGrowsAndIsNotWatchingOnceSilent) {
  coordinator::Viewings viewings;
  const auto state_after = [&](double stall, Seconds now) {
    viewings.take(report_of(1, stall), now);
    return eight_of(viewings, now).viewings(0).state();
  };
  EXPECT_EQ(state_after(0, Seconds(0)), Audience::PLAYING);
  EXPECT_EQ(state_after(1, Seconds(2)), Audience::STALLING);
  EXPECT_EQ(state_after(1, Seconds(4)), Audience::PLAYING);
  EXPECT_EQ(state_after(2, Seconds(6)), Audience::STALLING);
  EXPECT_EQ(eight_of(viewings, Seconds(20)).stalling(), 1U);

  const Audience later = eight_of(viewings, Seconds(22));
  EXPECT_EQ(later.viewings(0).state(), Audience::SILENT);
  EXPECT_EQ(later.watching() + later.stalling(), 0U);
}

TEST(Audience, ListsAFewWithTheStallingFirstAndComparesOnlyThoseThatEnded) {
  coordinator::Viewings viewings;
  viewings.take(report_of(500, 3), Seconds(0));
  for (std::uint64_t id = 1; id <= 100; ++id) {
    proto::ViewingReport report = report_of(id, id == 1 ? 5 : 0);
    report.set_predicted_stall_s(2);
    report.set_finished(id <= 2);
    viewings.take(report, Seconds(1));
  }
  const Audience audience = eight_of(viewings, Seconds(2));
  EXPECT_EQ(audience.watching(), 99U);
  ASSERT_EQ(audience.viewings_size(), 8);
  EXPECT_EQ(audience.viewings(0).report().viewing(), 500U);
  EXPECT_EQ(audience.compared(), 2U);
  EXPECT_EQ(audience.mean_stall_s(), 2.5);
  EXPECT_EQ(audience.mean_predicted_stall_s(), 2);
}

TEST(Audience, AViewingThatIsSpreadOverGatewaysIsOneWithTheSumOfTheirStalls) {
  coordinator::Viewings viewings;
  for (int round = 0; round < 3; ++round) {
    viewings.take(report_of(1, 2), Seconds(round), 7);
    viewings.take(report_of(1, 3), Seconds(round), 8);
  }
  const Audience audience = eight_of(viewings, Seconds(3));
  ASSERT_EQ(audience.viewings_size(), 1);
  EXPECT_EQ(audience.viewings(0).report().stall_s(), 5);
  EXPECT_EQ(viewings.totals().stall, Seconds(5));
}

TEST(Audience, KeepsAllWhoAreWatchingUpToItsLimit) {
  coordinator::Viewings viewings;
  for (std::uint64_t id = 0; id < coordinator::max_viewings + 10; ++id) {
    viewings.take(report_of(id, 0), Seconds(0));
  }
  EXPECT_EQ(viewings.recent().size(), coordinator::max_viewings);
}

TEST(History, CountsNeitherWhatCameBeforeItNorARestartAsTraffic) {
  History history;
  record(history, {1000}, Seconds(2));
  record(history, {1010}, Seconds(4));
  record(history, {6}, Seconds(6));
  EXPECT_THAT(history.busiest(1).at(0).chunks, ElementsAre(0, 10, 6));
  EXPECT_DOUBLE_EQ(history.bytes_per_second("0"), 400);
}

TEST(History, IsBoundedInTimeAndInServers) {
  History history;
  for (std::uint64_t step = 0; step < 2 * History::most_samples; ++step) {
    record(history, {step, 5 * step, 2 * step, 9 * step}, History::interval * step);
  }
  const auto series = history.busiest(2);
  ASSERT_EQ(series.size(), 3U);
  EXPECT_EQ(series[0].server, "1");
  EXPECT_EQ(series[1].server, "3");
  EXPECT_FALSE(series[2].server);
  EXPECT_EQ(series[2].chunks, std::vector<std::uint64_t>(History::most_samples, 3));
}

TEST(GatewayUrl, APortAloneIsOnThePagesHostIfThatIsAHost) {
  const GatewayUrl link = must(GatewayUrl::parse(":7402"));
  EXPECT_EQ(link.url("testbed.example:7401"), "http://testbed.example:7402");
  EXPECT_EQ(link.policy_source("testbed.example"), "http://testbed.example:7402");
  EXPECT_EQ(link.url("[::1]:7401"), "http://[::1]:7402");
  EXPECT_EQ(link.policy_source("[::1]:7401"), "http://*:7402");
  EXPECT_EQ(link.policy_source("a; script-src *"), "");
  EXPECT_EQ(GatewayUrl().url("testbed.example"), "");
}

TEST(GatewayUrl, TakesAUrlAndRefusesAnythingElse) {
  const GatewayUrl link = must(GatewayUrl::parse("https://video.example/millrace/"));
  EXPECT_EQ(link.url("other.example"), "https://video.example/millrace");
  EXPECT_EQ(link.policy_source("other.example"), "https://video.example");
  for (const char* wrong : {"", "7402", ":0", ":70000", "gateway:7402", "ftp://a", "http://",
                            "http://a b", "http://a:b", "http://a/?b", "javascript:1"}) {
    EXPECT_THAT(failure(GatewayUrl::parse(wrong)), testing::HasSubstr("write http://")) << wrong;
  }
}

}  // namespace
}  // namespace millrace::test
