// How closely a real run follows its simulation is a benchmark. What is tested here holds however
// slow the machine is.
#include <boost/json/parse.hpp>

#include <csignal>
#include <thread>

#include "millrace/client/load/lag_monitor.h"
#include "millrace/common/base/text.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;

std::filesystem::path write_scenario(const std::filesystem::path& file,
                                     const std::string& more = "") {
  must(write_file(file, R"(
speed = 40
servers = { count = 3, chunk_rate = 3, shift = "10ms" }
catalog = { videos = 4, code = "2+1", bitrate = "8kbit/s", length = "20s" }
load = { utilization = 0.6, viewers = 40, buffer = "all", startup_delay = "1s" }
policy = { routing = "random", hedging = false }
)" + more));
  return file;
}

Finished load_in(const std::filesystem::path& temporary, const std::string& script) {
  return must(run_program({{"env", "-u", "MILLRACE_CLUSTER", "-u", "MILLRACE_COORDINATOR",
                            "TMPDIR=" + temporary.native(), "bash", "-c", script, program()},
                           temporary.parent_path()}));
}

// On shared draws the real queues are the simulated ones, only a little later.
TEST(Load, RunsItsOwnClusterOnTheSimulatorsDrawsAndRemovesIt) {
  const ScratchFolder scratch = must(ScratchFolder::make());
  write_scenario(scratch.path() / "s.toml");
  must(make_folder(scratch.path() / "tmp"));
  const Finished run =
      load_in(scratch.path() / "tmp", R"("$0" load s.toml --json --csv v.csv --report r.html)");
  ASSERT_EQ(run.status, 0) << run.errors;
  EXPECT_THAT(run.errors, ::testing::StartsWith("This will run for about"));
  const auto result = boost::json::parse(run.output);
  EXPECT_EQ(result.at("measured").at("viewers"), 38);
  EXPECT_EQ(result.at("measured").at("chunks"), result.at("simulated").at("chunks"));
  const double simulated = number(result.at("simulated").at("mean_stall_s"));
  EXPECT_GT(simulated, 0.5);
  EXPECT_GT(number(result.at("measured").at("mean_stall_s")), 0.8 * simulated);
  EXPECT_EQ(split(must(read_file(scratch.path() / "v.csv", mib)), '\n').size(), 82);
  EXPECT_THAT(must(read_file(scratch.path() / "r.html", 10 * mib)), HasSubstr("measured"));
  EXPECT_TRUE(std::filesystem::is_empty(scratch.path() / "tmp"));
}

TEST(Load, CtrlCReportsWhatThereIsAndLeavesABorrowedClusterAsItWas) {
  TestCluster cluster({"--servers", "4", "--rate", "1MB/s"});
  const auto scenario = write_scenario(cluster.file("s.toml"), R"(
events = [{ at = "4s", server = "origin-1", slow = 10 }, { at = "80s", server = "origin-2", kill = true }]
)");
  std::atomic<pid_t> pid = 0;
  const std::jthread interrupter([&] {
    wait_until("both events have come", [&] {
      const auto status = cluster.json({"status"});
      return status.at("servers_up") == 3 &&
             status.at("servers").at(0).at("throttle") == "100 kB/s";
    });
    ::kill(pid, SIGINT);
  });
  std::string output;
  const Finished run =
      must(run_program({{"bash", "-c", R"(echo $$; exec "$0" "$@")", program(), "load", scenario,
                         "--json", "--cluster", cluster.folder(), "--set", "load.viewers=100000",
                         "--set", "load.arrivals=1/s"}},
                       {}, [&](std::string_view bytes) { pid = std::stoi(output += bytes); }));

  EXPECT_EQ(run.status, 1) << run.errors;
  const auto result = boost::json::parse(output.substr(output.find('{')));
  EXPECT_EQ(result.at("interrupted"), true);
  EXPECT_GT(number(result.at("measured").at("viewers")), 0);
  EXPECT_EQ(result.at("measured").at("viewers"), result.at("simulated").at("viewers"));
  EXPECT_EQ(cluster.json({"status"}).at("video_count"), 0);
  wait_until("the servers are as they were", [&] {
    const auto status = cluster.json({"status"});
    return status.at("servers_up") == 4 && status.at("servers").at(0).at("throttle") == "1 MB/s";
  });
}

TEST(Load, PlaysATraceOverTheVideosThatAreStored) {
  TestCluster cluster({"--servers", "2", "--rate", "10MB/s"});
  cluster.json({"put", make_clip(cluster.file("a.mp4"), 2), "--name", "=my clip"});
  must(write_file(cluster.file("trace.csv"), "time,video\r\n0,=my clip\r\n0.5,=my clip\r\n"));
  must(write_file(cluster.file("s.toml"),
                  "speed = 10\ncatalog.stored = true\nload.trace = 'trace.csv'\n"));
  const auto result = cluster.json({"load", cluster.file("s.toml")});
  EXPECT_EQ(result.at("measured").at("viewers"), 2);
  EXPECT_EQ(result.at("measured").at("failed_viewers"), 0);
  EXPECT_EQ(cluster.json({"status"}).at("video_count"), 1);
}

TEST(Load, APaceThatNoMachineCanKeepVoidsTheResult) {
  const ScratchFolder scratch = must(ScratchFolder::make());
  const auto result =
      millrace_json({"load", write_scenario(scratch.path() / "s.toml"), "--set", "speed=100000"});
  EXPECT_EQ(result.at("kept_pace"), false);
  EXPECT_THAT(result.at("notes").as_array().back().as_string().c_str(), HasSubstr("VOID"));
}

TEST(Load, ThePaceForgivesARareSmallLagAndNothingElse) {
  load::LagMonitor steady(Seconds(5));
  for (int i = 0; i < 1000; ++i) steady.observe_wake(Seconds(0.2), Seconds(i == 0 ? 1 : 0.01));
  EXPECT_FALSE(steady.complaint());

  load::LagMonitor often = steady;
  for (int i = 0; i < 10; ++i) often.observe_wake(Seconds(0.2), Seconds(1));
  EXPECT_THAT(often.complaint().value(), HasSubstr("behind for"));
  load::LagMonitor once = steady;
  once.observe_wake(Seconds(10'000), Seconds(6));
  EXPECT_THAT(once.complaint().value(), HasSubstr("stood still"));
  steady.observe_servers(Seconds(1));
  EXPECT_THAT(steady.complaint().value(), HasSubstr("servers"));
}

}  // namespace
}  // namespace millrace::test
