// The routes that Prometheus asks, and the example files that are written for it.
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <regex>

#include "browser.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using testing::HasSubstr;

std::filesystem::path example(std::string_view name) {
  return std::filesystem::path(MILLRACE_SOURCE) / "docker/monitoring" / name;
}

void expect_success(const Words& command) {
  const Finished finished = must(run_program({command}));
  EXPECT_EQ(finished.status, 0) << finished.output << finished.errors;
}

boost::json::array targets_of(const TestCluster& cluster) {
  return boost::json::parse(curl({dashboard_of(cluster) + "/targets"})).as_array();
}

std::string url_of(const boost::json::value& target) {
  return "http://" + std::string(target.at("targets").at(0).as_string());
}

void await_metric(const std::string& service, const std::string& line) {
  wait_until("the metrics have " + line, [&] {
    return curl({service + "/metrics"}).find("\n" + line + "\n") != std::string::npos;
  });
}

TEST(Monitoring, PromtoolAcceptsEveryServiceAndTheExamplesUseOnlyTheirMetrics) {
  const TestCluster cluster({"--servers", "1"});
  const std::string gateway(cluster.cluster_file().at("gateway").as_string());
  std::string offered;
  for (const std::string& service :
       {dashboard_of(cluster), url_of(targets_of(cluster).at(0)), gateway}) {
    SCOPED_TRACE(service);
    wait_until("it is healthy", [&] { return curl({service + "/healthz"}) == "ok\n"; });
    const std::string metrics = curl({service + "/metrics"});
    must(write_file(cluster.file("metrics"), metrics));
    expect_success({"sh", "-c", R"(promtool check metrics <"$0")", cluster.file("metrics")});
    offered += metrics;
  }

  const std::regex metric(R"(millrace_\w+)");
  for (const char* file : {"alerts.yml", "grafana-dashboard.json"}) {
    const std::string text = must(read_file(example(file), mib));
    const Words used(std::sregex_token_iterator(text.begin(), text.end(), metric), {});
    EXPECT_FALSE(used.empty());
    for (const std::string& name : used) {
      EXPECT_TRUE(offered.find("\n" + name + " ") != std::string::npos ||
                  offered.find("\n" + name + "{") != std::string::npos)
          << file << " uses " << name;
    }
  }
}

TEST(Monitoring, PromtoolAcceptsTheConfigurationAndSeesEveryAlertFire) {
  expect_success({"promtool", "check", "config", "--syntax-only", example("prometheus.yml")});
  expect_success({"promtool", "check", "rules", example("alerts.yml")});
  expect_success(
      {"promtool", "test", "rules", MILLRACE_SOURCE "/tests/cluster/dashboard/alerts_test.yml"});
}

TEST(Monitoring, GrafanasQueriesAreValid) {
  const auto grafana = boost::json::parse(must(read_file(example("grafana-dashboard.json"), mib)));
  std::string rules = "groups:\n- name: grafana\n  rules:\n";
  int count = 0;
  for (const auto& panel : grafana.at("panels").as_array()) {
    for (const auto& target : panel.at("targets").as_array()) {
      rules += fmt::format("  - record: query_{}\n    expr: {}\n", ++count,
                           boost::json::serialize(target.at("expr")));
    }
  }
  EXPECT_GT(count, 0);
  const ScratchFolder scratch = must(ScratchFolder::make());
  must(write_file(scratch.path() / "rules.yml", rules));
  expect_success({"promtool", "check", "rules", scratch.path() / "rules.yml"});
}

TEST(Monitoring, MetricsFollowReadsAndFailures) {
  TestCluster cluster({"--servers", "2"});
  const std::string coordinator = dashboard_of(cluster);
  const auto targets = targets_of(cluster);
  ASSERT_EQ(targets.size(), 2U);
  EXPECT_EQ(targets[0].at("labels").at("server"), "origin-1");
  cluster.json(
      {"put", make_file(cluster.file("a"), 1024), "--raw", "--name", "a", "--code", "1+1"});
  await_metric(url_of(targets[0]), "millrace_chunkserver_shards 1");

  cluster.kill("origin-2");
  await_metric(coordinator, R"(millrace_server_up{server="origin-2"} 0)");
  await_metric(coordinator, "millrace_videos_degraded 1");
  EXPECT_EQ(targets_of(cluster), targets);
  cluster.json({"get", "a", cluster.file("b")});
  await_metric(url_of(targets[0]), "millrace_chunkserver_served_chunks_total 1");

  cluster.kill("origin-1");
  await_metric(coordinator, "millrace_videos_unreadable 1");
  await_metric(coordinator, "millrace_videos_degraded 0");
}

TEST(Monitoring, AChunkServerIsHealthyOnlyWhileItIsRegistered) {
  TestCluster cluster({"--servers", "1"});
  const std::string server = url_of(targets_of(cluster).at(0));
  await_metric(server, "millrace_chunkserver_registered 1");
  EXPECT_THAT(curl({"--include", server + "/healthz"}), HasSubstr(" 200 "));
  cluster.kill("coordinator");
  await_metric(server, "millrace_chunkserver_registered 0");
  EXPECT_THAT(curl({"--include", server + "/healthz"}), HasSubstr(" 503 "));
}

TEST(Monitoring, ACoordinatorRefusesAChosenPortThatIsInUse) {
  const TestCluster cluster({"--servers", "1"});
  const std::string taken = dashboard_of(cluster).substr(std::string_view("http://").size());
  const Finished second =
      must(run_program({{program("millrace-coordinator"), "--dir", cluster.file("second"),
                         "--listen", "127.0.0.1:0", "--http", taken}}));
  EXPECT_EQ(second.status, 1);
  EXPECT_THAT(second.errors, testing::AllOf(HasSubstr("--http"), HasSubstr(taken)));
}

}  // namespace
}  // namespace millrace::test
