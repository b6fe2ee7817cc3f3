#include "millrace/common/http/monitoring.h"

#include <gmock/gmock.h>

namespace millrace::http {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

Request request_for(const std::string& route, const std::string& method = "GET") {
  return {method, {route}, "", {}};
}

TEST(Monitoring, HealthSaysWhyNot) {
  Status health;
  const Monitoring monitoring{"test", [&] { return health; }, {}};
  EXPECT_EQ(monitoring.answer(request_for("healthz"))->status, 200);
  health = Error{ErrorCode::failed, "the disk is full"};
  const auto sick = monitoring.answer(request_for("healthz"));
  EXPECT_EQ(sick->status, 503);
  EXPECT_EQ(sick->body.view(), "the disk is full\n");
  EXPECT_EQ(monitoring.answer(request_for("healthz", "POST"))->status, 405);
  EXPECT_FALSE(monitoring.answer(request_for("other")));
}

TEST(Monitoring, AScrapeHasTheBuildTheProcessAndTheServicesOwnSeries) {
  Histogram waits({1, 2});
  for (const double wait : {0.5, 1.0, 1.5, 7.0}) waits.observe(wait);
  const Monitoring monitoring{"test", {}, [&](Metrics& metrics) {
                                metrics.counter("a_total", "Help.", 1, {{"name", "x\"\n"}});
                                metrics.histogram("wait", "Help.", waits);
                                metrics.counter("a_total", "Help.", 2, {{"name", "y"}});
                              }};
  const std::string text(monitoring.answer(request_for("metrics"))->body.view());
  EXPECT_THAT(text, HasSubstr("millrace_build_info{service=\"test\",version=\""));
  EXPECT_THAT(text, ContainsRegex("\nprocess_resident_memory_bytes [1-9]"));
  EXPECT_THAT(text, HasSubstr("# TYPE a_total counter\n"
                              "a_total{name=\"x\\\"\\n\"} 1\n"
                              "a_total{name=\"y\"} 2\n"));
  EXPECT_THAT(text, HasSubstr("wait_count 4\nwait_sum 10\nwait_bucket{le=\"1\"} 2\n"
                              "wait_bucket{le=\"2\"} 3\nwait_bucket{le=\"+Inf\"} 4\n"));
}

TEST(PercentEncoding, EveryByteComesBack) {
  std::string all;
  for (int byte = 0; byte < 256; ++byte) all += static_cast<char>(byte);
  EXPECT_EQ(percent_decode(percent_encode(all)), all);
  EXPECT_EQ(percent_encode("a-b/é ?"), "a-b%2F%C3%A9%20%3F");
}

}  // namespace
}  // namespace millrace::http
