#include "worlds.h"

namespace millrace::sim {
namespace {

const std::string least_scenario = "[load]\nutilization = 0.5\n";

Scenario scenario_of(const std::string& text, const std::vector<std::string>& overrides = {}) {
  return must(Files().read(text, overrides));
}

std::string refusal_of(const std::string& text, const std::vector<std::string>& overrides = {}) {
  return failure(Files().read(text, overrides));
}

TEST(Scenario, ReadsValuesWithTheirUnits) {
  const Scenario scenario = scenario_of(R"(
[servers]
count = 4
rate = "160Mbit/s"
[load]
arrivals = "30/min"
buffer = "all"
[policy]
[[events]]
at = "2m"
server = 3
slow = 2.5
)");
  EXPECT_THAT(scenario.servers.byte_rates, testing::ElementsAre(20e6));
  EXPECT_EQ(scenario.catalog.code, (Code{2, 2})) << "the default code fits the servers";
  EXPECT_EQ(std::get<ArrivalRate>(scenario.load.arrivals).per_second, 0.5);
  EXPECT_EQ(scenario.load.rules.buffer, forever);
  ASSERT_EQ(scenario.events.size(), 1);
  EXPECT_EQ(scenario.events[0].at, Seconds(120));
  EXPECT_EQ(scenario.events[0].server, "origin-3");
  EXPECT_EQ(scenario.events[0].factor, 2.5);
}

TEST(Scenario, OverridesNeedNoQuotes) {
  const Scenario scenario = scenario_of(
      measured_servers,
      {"catalog.code=6+2", "policy.routing=\"fixed\"", "servers.rate=[1kB/s, \"2 kB/s\"]",
       "catalog.length={pareto_shape=3, max=1h}", "catalog.length.pareto_scale=1m"});
  EXPECT_EQ(scenario.catalog.code, (Code{6, 2}));
  EXPECT_EQ(scenario.policy.routing->name, "fixed");
  EXPECT_THAT(scenario.servers.byte_rates, testing::ElementsAre(1000, 2000));
  EXPECT_THAT(std::get<ParetoLength>(scenario.catalog.length),
              testing::FieldsAre(3, Seconds(60), Seconds(3600)));
}

TEST(Scenario, AnOverrideReplacesWhatItContradicts) {
  const Scenario scenario =
      scenario_of(streaming_servers, {"load.arrivals=2/s", "catalog.length=1m", "servers.shift="});
  EXPECT_EQ(std::get<ArrivalRate>(scenario.load.arrivals).per_second, 2);
  EXPECT_EQ(std::get<Seconds>(scenario.catalog.length), Seconds(60));
  EXPECT_EQ(scenario.servers.shift, Seconds(0));
}

TEST(Scenario, AnUnknownKeySuggestsTheNearest) {
  EXPECT_THAT(refusal_of(least_scenario + "bufer = 1"),
              AllOf(HasSubstr("s.toml:3:"), HasSubstr("mean 'load.buffer'?")));
  EXPECT_THAT(refusal_of(least_scenario + "zipf = 1"), HasSubstr("mean 'catalog.zipf'?"));
  EXPECT_THAT(refusal_of(least_scenario, {"routing=fixed"}), HasSubstr("mean 'policy.routing'?"));
  EXPECT_THAT(refusal_of(least_scenario, {"edges.count=3"}), HasSubstr("mean 'edge.count'?"));
  EXPECT_THAT(refusal_of(least_scenario, {"load.bufer="}), HasSubstr("mean 'load.buffer'?"));
  EXPECT_THAT(refusal_of(least_scenario + "[events]\nat = '1s'"), HasSubstr("[[events]]"));
}

TEST(Scenario, AWrongValueNamesFileLineAndUnit) {
  EXPECT_THAT(refusal_of(least_scenario + "\nstartup_delay = 4"),
              AllOf(HasSubstr("s.toml:4: load.startup_delay"), HasSubstr("4s")));
  EXPECT_THAT(refusal_of(least_scenario + "buffer = 30s"),
              AllOf(HasSubstr("s.toml:3:"), HasSubstr("quotes")));
  for (const auto& [change, cure] :
       {std::pair{"load.arrivals=3", "0.27/s"},
        {"load.arrivals=3/0s", "0.27/s"},
        {"load.utilization=80", "to 10"},
        {"load.utilization=nan", "not a number"},
        {"load.viewers=1.5", "whole number from 1 to 10000000"},
        {"load.viewers=[1, 2]", "one value"},
        {"servers.chunk_rate=[1, 0]", "chunks a second"},
        {"servers.rate=[1kB/s", "write a list"},
        {"catalog.segment=0", "from 1 ms"},
        {"catalog.length={exponential_mean=1m, max=1h}", "exponential_mean alone"},
        {"catalog.length.max=1h", "pareto_shape and pareto_scale"},
        {"policy.routing=waterfilling", "mean 'water-filling'?"},
        {"policy.hedging=maybe", "true nor false"},
        {"seed=-1", "whole number"},
        {"seed", "a key and a value"},
        {"events=[{at=1s, server=1}]", "one of kill"},
        {"events=[{at=1s, server=1, kill=true, slow=2}]", "one of kill"}}) {
    EXPECT_THAT(refusal_of(least_scenario, {change}), HasSubstr(cure));
  }
}

TEST(Scenario, ViewersArriveInExactlyOneWay) {
  EXPECT_THAT(refusal_of(""), HasSubstr("does not say how viewers arrive"));
  EXPECT_THAT(refusal_of(least_scenario + "arrivals = '1/s'"), HasSubstr("keep one"));
}

TEST(Scenario, ReadsWhatWindowsSaves) {
  const std::string crlf = "[load]\r\nutilization = 0.25\r\n";
  std::string utf16 = "\xff\xfe";
  for (const char letter : crlf) utf16 += {letter, '\0'};
  for (const std::string& text : {"\xef\xbb\xbf" + crlf, utf16, "# caf\xe9\r\n" + crlf}) {
    EXPECT_EQ(std::get<Utilization>(scenario_of(text).load.arrivals).value, 0.25);
  }
}

TEST(Scenario, RefusesWhatIsTooLargeOrTooDeep) {
  std::string key;
  for (int i = 0; i < 200'000; ++i) key += "a.";
  EXPECT_THAT(refusal_of(key + "a = 1"), HasSubstr("nested"));
  EXPECT_THAT(refusal_of("a = " + std::string(100'000, '[')), HasSubstr("nested"));
  EXPECT_THAT(refusal_of(std::string(2 * mib, '\n')), HasSubstr("limit"));
}

}  // namespace
}  // namespace millrace::sim
