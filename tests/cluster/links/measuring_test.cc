#include "on_shaped_links.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;
using Measuring = OnShapedLinks;

TEST_F(Measuring, CalibrateGivesTheRatesToStatusToAFileAndToCapacity) {
  const ShapedCluster cluster({{4e5}, {2e6, {"--rate", "20MB/s"}}, {1e8, {"--rate", "1MB/s"}}});
  const std::string rest =
      "[catalog]\nvideos = 9\ncode = \"1+2\"\nlength = \"60s\"\nbitrate = \"400kbit/s\"\n"
      "[load]\nutilization = 0.5\nviewers = 3000\n";
  const std::string scenario = cluster.file("scenario.toml");
  must(write_file(scenario, rest));
  EXPECT_TRUE(cluster.status_of(0, "measured_bytes_per_s").is_null());
  EXPECT_THAT(cluster.run({"capacity", scenario, "--measured"}).errors,
              HasSubstr("millrace calibrate"));

  const std::string saved = cluster.file("servers.toml");
  const auto calibrated = cluster.json({"calibrate", "--parallel", "3", "--save", saved});
  for (std::size_t i = 0; const double rate : {4e5, 2e6, 1e6}) {
    EXPECT_PRED2(is_about, number(calibrated.at("servers").at(i).at("measured_bytes_per_s")), rate);
    wait_until("status has it", [&] { return is_about(measured(cluster, i), rate); });
    ++i;
  }
  EXPECT_THAT(cluster.run({"status"}).errors, HasSubstr("origin-2 delivers"));
  EXPECT_EQ(cluster.status_of(2, "far_below_rate"), false);
  EXPECT_EQ(cluster.status_of(0, "served_bytes"), 0) << "filler is not served";

  // Together they could carry 68 viewers of 50 kB/s.
  const auto viewers = [](const boost::json::object& answer) {
    return number(answer.at("concurrent_viewers"));
  };
  EXPECT_PRED2(is_about,
               viewers(cluster.json({"capacity", scenario, "--measured", "--compare", "fixed"})),
               55);
  must(write_file(saved, must(read_file(saved, mib)) + rest));
  EXPECT_PRED2(is_about, viewers(millrace_json({"capacity", saved})), 55);
  for (const char* command : {"sim", "predict"}) {
    EXPECT_THAT(cluster.run({command, scenario, "--measured"}).errors, HasSubstr("3 servers"));
  }
}

TEST_F(Measuring, CalibrateNamesAServerThatIsDownAndMeasuresALinkWithoutALimit) {
  const ShapedCluster cluster({{1e10}, {1e10}});
  cluster.kill(1);
  wait_until("it is down", [&] { return cluster.status_of(1, "up") == false; });
  const auto servers = cluster.json({"calibrate", "--time", "0.5s"}).at("servers");
  EXPECT_GT(number(servers.at(0).at("measured_bytes_per_s")), 0);
  EXPECT_TRUE(servers.at(1).at("measured_bytes_per_s").is_null());
  EXPECT_EQ(cluster.run({"calibrate", "--time", "1h"}).status, 2);
}

// One viewer never fills the second link, so only a probe can show that it is back.
TEST_F(Measuring, ReadersLeaveALinkThatDropsAndReturnWhenItRecovers) {
  ShapedCluster cluster({{4e6}, {1.6e7}});
  cluster.put_video("video", 10, 400'000, "1+1");
  cluster.json({"calibrate", "--parallel", "2"});
  const std::uint16_t gateway = cluster.start_gateway();
  const auto prefers = [&](std::size_t server) {
    const double before = served(cluster, 1 - server);
    fetch(gateway, 10);
    return served(cluster, 1 - server) - before <= 2;
  };
  wait_until("the faster link is preferred", [&] { return prefers(1); });

  cluster.set_link(1, 4e5);
  wait_until("it is measured anew, and avoided",
             [&] { return prefers(0) && is_about(measured(cluster, 1), 4e5); });
  cluster.set_link(1, 1.6e7);
  wait_until("it is preferred again", [&] { return prefers(1) && measured(cluster, 1) > 4e6; });
}

TEST_F(Measuring, ALateHolderIsNotLeftForOneThatIsFarSlower) {
  ShapedCluster cluster({{1.6e7, {"--shift", "1h"}}, {1.6e7}});
  cluster.put_video("video", 6, 100'000, "1+1");
  const std::uint16_t gateway = cluster.start_gateway();
  cluster.set_disk_crawling(1, true);
  fetch(gateway, 6);
  wait_until("the late one has served them all", [&] { return served(cluster, 1) >= 6; });
}

TEST_F(Measuring, ReadersLeaveADiskThatCrawlsAndReturnWhenItRecovers) {
  ShapedCluster cluster({{4e6}, {1.6e7}});
  cluster.put_video("video", 20, 100'000, "1+1");
  cluster.json({"calibrate", "--parallel", "2"});
  const std::uint16_t gateway = cluster.start_gateway();
  const auto from_the_second = [&] {
    const double before = served(cluster, 1);
    fetch(gateway, 20);
    return served(cluster, 1) - before;
  };
  wait_until("the faster link is preferred", [&] { return from_the_second() >= 15; });
  cluster.set_disk_crawling(1, true);
  const double slow_before = served(cluster, 0);
  fetch(gateway, 20);
  wait_until("the other has taken over", [&] { return served(cluster, 0) >= slow_before + 12; });
  cluster.set_disk_crawling(1, false);
  wait_until("it is preferred again", [&] { return from_the_second() >= 15; });
}

TEST_F(Measuring, ASlowPathMakesItsOwnReaderChooseDifferentlyAndNoOther) {
  ShapedCluster cluster({{4e6}, {1.6e7}});
  cluster.put_video("video", 20, 200'000, "1+1");
  cluster.json({"calibrate", "--parallel", "2"});
  cluster.set_path(1, "127.0.0.3", 1e5);
  const std::uint16_t near = cluster.start_gateway();
  const std::uint16_t far = cluster.start_gateway("water-filling", "127.0.0.3");
  const auto from_the_second = [&](std::uint16_t gateway) {
    const double before = served(cluster, 1);
    fetch(gateway, 20);
    return served(cluster, 1) - before;
  };
  wait_until("the far reader avoids it, and the near one does not",
             [&] { return from_the_second(far) <= 5 && from_the_second(near) >= 15; });
  EXPECT_GT(measured(cluster, 1), 2e6);
}

TEST_F(Measuring, SpareChunksAreAskedForAndCountedAsWasted) {
  ShapedCluster cluster({{1e7}, {1e7}, {1e7}, {1e7}});
  cluster.put_video("video", 10, 100'000, "2+2");
  for (const auto& [routing, chunks] : {std::pair("one-extra", 30), {"all-holders", 40}}) {
    const auto played = cluster.json({"play", "video", "--speed", "100", "--routing", routing});
    EXPECT_GE(number(played.at("chunks")), chunks);
    const std::uint16_t gateway = cluster.start_gateway(routing);
    wait_until("the gateway has counted waste", [&] {
      fetch(gateway, 10);
      const std::string metrics = "127.0.0.1:" + std::to_string(gateway) + "/metrics";
      const std::string text =
          must(run_program({{"curl", "--silent", "--noproxy", "*", metrics}})).output;
      const std::string series = "\nmillrace_gateway_wasted_bytes_total ";
      return std::stod(text.substr(text.find(series) + series.size())) >= 50'000;
    });
  }
}

}  // namespace
}  // namespace millrace::test
