#include "millrace/common/sim/link_traces.h"

#include <fmt/core.h>

#include "worlds.h"

namespace millrace::sim {
namespace {

double finish_on(std::string_view text, double start, double bytes) {
  return must(parse_link_trace(text)).finish(Seconds(start), bytes).count();
}

TEST(LinkTraces, APensieveRateHoldsFromTheLineBeforeAndTheTraceLoops) {
  const std::string trace = "10 99\n11 8\n13 0\n14 16\n";
  EXPECT_NEAR(finish_on(trace, 0, 1e6), 1, 1e-9);
  EXPECT_NEAR(finish_on(trace, 0.5, 1.5e6), 3.5, 1e-9);
  EXPECT_NEAR(finish_on(trace, 3.5, 7.5e6), 12.5, 1e-9);
}

TEST(LinkTraces, TwoColumnsAreReadHoweverTheyWereSaved) {
  for (const char* text :
       {"0\t1\n2\t2.5\n", "time,Mbit/s\n0,1\n2,2.5\n", "0;1\n2;2,5\n", "0,0\n1,0\n2,5\n",
        "# a bus\n\n 0,0  1\n 2,0  2,5", "time (s)\trate\n0\t1\n2\t2.5\n"}) {
    EXPECT_DOUBLE_EQ(must(parse_link_trace(text)).mean_bytes_per_s(), 2.5e6 / 8) << text;
  }
}

TEST(LinkTraces, AMahimahiLineLetsOnePacketPass) {
  EXPECT_DOUBLE_EQ(must(parse_link_trace("1\n")).mean_bytes_per_s(), 12e6 / 8);
  EXPECT_DOUBLE_EQ(must(parse_link_trace("0\n2\n2\n10\n")).mean_bytes_per_s(), 4 * 1500 / 0.01);
  EXPECT_NEAR(finish_on("2\n2\n10\n", 0, 3750), 0.0095, 1e-9);
}

TEST(LinkTraces, ALinkQueuesWhatItCarriesAndWaitsOutSabresLatency) {
  policy::ViewerLink link(std::make_shared<policy::LinkTrace>(
      must(parse_link_trace(R"([{"duration_ms": 500, "bandwidth_kbps": 8, "latency_ms": 100}])"))));
  EXPECT_NEAR(link.carry(1000, Seconds(0)).count(), 1.1, 1e-9);
  EXPECT_NEAR(link.carry(1000, Seconds(0.5)).count(), 2.1, 1e-9);
  EXPECT_NEAR(link.carry(1000, Seconds(5)).count(), 6.1, 1e-9);
}

TEST(LinkTraces, ARefusalNamesTheCause) {
  for (const auto& [text, cause] : std::initializer_list<std::pair<const char*, const char*>>{
           {"", "must last"},
           {"0 1\n", "must last"},
           {"0 0\n1 0\n", "a byte a second"},
           {"0 1\n2 1\n1 1\n", "line 3: the time goes backwards"},
           {"0 1\n1 -1\n", "line 2"},
           {"0 1\n1 nan\n", "line 2"},
           {"0 1\n5\n", "line 2"},
           {"0.5\n1.5\n", "whole milliseconds"},
           {R"({"bitrates_kbps": []})", "array of periods"},
           {R"([{"duration_ms": 1}])", "period 1: it needs bandwidth_kbps"},
           {"[1,", "not JSON"}}) {
    EXPECT_THAT(failure(parse_link_trace(text)), HasSubstr(cause)) << text;
  }
}

TEST(LinkTraces, PensieveAndSabreAgreeWithWalkingAnyTracePeriodByPeriod) {
  Random random(1);
  for (int round = 0; round < 200; ++round) {
    std::vector<double> kbps{8};  // A second each.
    while (random.below(8) > 0) kbps.push_back(8 * static_cast<double>(random.below(4)));
    std::string pensieve = "0 0\n";
    std::string sabre = "[";
    for (std::size_t i = 0; i < kbps.size(); ++i) {
      pensieve += fmt::format("{} {}\n", i + 1, kbps[i] / 1000);
      sabre += fmt::format(R"({{"duration_ms":1000,"bandwidth_kbps":{}}},)", kbps[i]);
    }
    const std::size_t start = random.below(50);
    const double bytes = 1e5 * random.uniform();
    const auto rate = [&](std::size_t second) { return 125 * kbps[second % kbps.size()]; };
    std::size_t second = start;
    double left = bytes;
    while (left > rate(second)) left -= rate(second++);
    for (const std::string& text : {pensieve, sabre + "]"}) {
      ASSERT_NEAR(finish_on(text, static_cast<double>(start), bytes),
                  static_cast<double>(second) + left / rate(second), 1e-6)
          << text;
    }
  }
}

TEST(LinkTraces, AFolderGivesItsTracesInOrderAndNamesOneThatIsWrong) {
  const Files files;
  for (const auto& [name, text] : {std::pair{"b", "2\n"}, {"a", "1\n"}, {"README.md", "Buses."}}) {
    static_cast<void>(files.write(name, text));
  }
  const LinkTraces traces = must(read_link_traces(files.folder.path()));
  ASSERT_EQ(traces.size(), 2);
  EXPECT_LT(traces[0]->length(), traces[1]->length());
  const auto wrong = files.write("c", "1\nx\n");
  EXPECT_THAT(failure(read_link_traces(files.folder.path())),
              HasSubstr(wrong.string() + ": line 2"));
}

}  // namespace
}  // namespace millrace::sim
