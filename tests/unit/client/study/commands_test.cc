// The commands, from their arguments to what they print and write.
#include "millrace/client/study/commands.h"

#include "millrace/client/study/findings.h"
#include "millrace/common/base/files.h"
#include "millrace/tests/support/commands.h"

namespace millrace::study {
namespace {

using test::failure;
using test::json_of;
using test::must;
using test::number_at;
using test::output_of;
using testing::AllOf;
using testing::HasSubstr;

const std::string demo = MILLRACE_EXAMPLES "/demo.toml";
const std::string adaptive = MILLRACE_EXAMPLES "/adaptive.toml";
const std::string queueing_model = MILLRACE_EXAMPLES "/queueing_model.toml";

class NoCluster : public LiveCluster {
  void declare(Flags& /*flags*/) override {}
  Result<sim::World> world(const sim::Scenario& /*scenario*/,
                           console::Console& /*console*/) override {
    return Error{ErrorCode::failed, "there is no cluster"};
  }
  Result<std::size_t> follow(const sim::World& /*planned*/,
                             console::Console& /*console*/) override {
    return Error{ErrorCode::failed, "there is no cluster"};
  }
};

std::unique_ptr<console::Command> optimize_command() {
  return optimize_command_for(std::make_unique<NoCluster>());
}

class Commands : public testing::Test {
 protected:
  [[nodiscard]] std::string path(const char* name) const { return folder_.path() / name; }
  [[nodiscard]] std::string contents(const char* name) const {
    return must(read_file(path(name), 10 * mib));
  }

 private:
  ScratchFolder folder_ = must(ScratchFolder::make());
};

TEST_F(Commands, EveryExampleScenarioRuns) {
  int examples = 0;
  for (const auto& entry : std::filesystem::directory_iterator(MILLRACE_EXAMPLES)) {
    if (entry.path().extension() != ".toml") continue;
    if (must(sim::read_scenario(entry.path())).catalog.stored) continue;
    EXPECT_EQ(
        number_at(json_of(sim_command, {entry.path(), "--set", "load.viewers=100"}), "/viewers"),
        95);
    ++examples;
  }
  EXPECT_GE(examples, 4);
}

TEST_F(Commands, SimComparesPoliciesOnOneAudience) {
  const auto json = json_of(sim_command, {demo, "--compare", "fixed", "--compare",
                                          "deadline,servers.rate=[1MB/s,2MB/s],load.arrivals=1/s"});
  EXPECT_LT(number_at(json, "/stall_tail"), 0.01);
  EXPECT_EQ(json.at_pointer("/policies/1/policy"), "fixed");
  EXPECT_GT(number_at(json, "/policies/1/stall_tail"), 0.5);
  EXPECT_FALSE(json.at_pointer("/policies/1/overloaded").as_array().empty());
  EXPECT_EQ(number_at(json, "/policies/2/mean_stall_s"), 0);
  EXPECT_THAT(failure(output_of(sim_command, {demo, "--compare", "fixd"})),
              HasSubstr("mean 'fixed'?"));
  EXPECT_THAT(failure(output_of(sim_command, {demo, "--compare", "fixed,random"})),
              HasSubstr("of its own"));
}

TEST_F(Commands, AReportInWhichNobodyStallsShowsHowNearTheyCame) {
  const auto json = json_of(sim_command, {demo, "--report", path("r.html")});
  ASSERT_EQ(number_at(json, "/mean_stall_s"), 0);
  EXPECT_NEAR(number_at(json, "/low_buffer_s"), 4 - number_at(json, "/high_startup_s"), 0.01);
  EXPECT_THAT(contents("r.html"),
              AllOf(HasSubstr("How near viewers came to stalling"), HasSubstr("Start-up times"),
                    testing::Not(HasSubstr("How long viewers stall")),
                    testing::Not(HasSubstr("Switches"))));
}

TEST_F(Commands, SimComparesBitRateRulesAndGuidance) {
  const auto json =
      json_of(sim_command, {adaptive, "--set", "load.viewers=400", "--compare", "guidance",
                            "--compare", "mpc", "--report", path("r.html")});
  EXPECT_EQ(json.at("policy"), "throughput");
  EXPECT_EQ(json.at_pointer("/policies/1/policy"), "throughput, guidance");
  EXPECT_EQ(json.at_pointer("/policies/2/policy"), "mpc");
  EXPECT_LT(number_at(json, "/policies/1/mean_switches"), number_at(json, "/mean_switches"));
  EXPECT_LT(number_at(json, "/low_bitrate_bit_per_s"), number_at(json, "/mean_bitrate_bit_per_s"));
  EXPECT_LT(number_at(json, "/fairness"), 1);
  EXPECT_TRUE(json.at("overloaded").as_array().empty());
  EXPECT_THAT(contents("r.html"), AllOf(HasSubstr("Quality of experience"),
                                        HasSubstr(">throughput, guidance, ceiling</text>")));
}

TEST_F(Commands, PredictSimulatesALadderAndGivesNoBounds) {
  std::vector<std::string> arguments{adaptive, "--set", "load.viewers=200"};
  const auto json = json_of(predict_command, arguments);
  EXPECT_EQ(number_at(json, "/estimate/qoe"), number_at(json_of(sim_command, arguments), "/qoe"));
  EXPECT_TRUE(json.at_pointer("/bound/mean_stall_s").is_null());
  EXPECT_THAT(must(output_of(predict_command, arguments)), HasSubstr("No formula covers a ladder"));
  arguments.insert(arguments.end(), {"--set", "catalog.ladder=[900kbit/s, 1Mbit/s]"});
  EXPECT_THAT(must(output_of(predict_command, arguments)), HasSubstr("Even the lowest rendition"));
}

TEST_F(Commands, CapacityWithALadderGoesBeyondThatOfTheTopRendition) {
  const auto json = json_of(capacity_command, {adaptive, "--set", "load.viewers=600", "--set",
                                               "policy.guidance=true", "--audiences", "1"});
  EXPECT_GT(number_at(json, "/utilization"), 5);
  EXPECT_LT(number_at(json, "/mean_bitrate_bit_per_s"), 400e3);
}

TEST_F(Commands, TheViewersOfARunReplayAsATrace) {
  const auto first =
      json_of(sim_command, {queueing_model, "--set", "load.viewers=500", "--csv", path("v.csv")});
  const auto again = json_of(sim_command, {queueing_model, "--set", "load.trace=" + path("v.csv")});
  EXPECT_GT(number_at(first, "/mean_stall_s"), 0.1);
  EXPECT_NEAR(number_at(again, "/mean_stall_s"), number_at(first, "/mean_stall_s"), 1e-5);
}

TEST_F(Commands, AVideosNameIsNoFormulaInTheCsv) {
  const sim::World world{.videos = {{.name = "=A1,B1"}}};
  const sim::Run run{.viewings = {{.outcome = sim::Outcome::turned_away}}};
  EXPECT_THAT(viewers_csv({{{"measured", &world, &run}}}),
              HasSubstr("\nmeasured,1,0.000000,\"'=A1,B1\",false,turned away,"));
}

TEST_F(Commands, AnOutputThatCannotBeWrittenIsRefusedBeforeTheRun) {
  const auto refusal = [&](const std::string& report) {
    return failure(
        output_of(sim_command, {path("s.toml"), "--csv", path("v.csv"), "--report", report}));
  };
  std::filesystem::copy_file(demo, path("s.toml"));
  std::filesystem::create_symlink(path("s.toml"), path("link"));
  EXPECT_THAT(refusal(path("missing/r.html")), HasSubstr("cannot write in"));
  EXPECT_THAT(refusal(path(".")), HasSubstr("ordinary file"));
  EXPECT_THAT(refusal(path("v.csv")), HasSubstr("already"));
  EXPECT_THAT(refusal(path("link")), HasSubstr("already"));
  EXPECT_FALSE(std::filesystem::exists(path("v.csv")));
}

TEST_F(Commands, PredictGivesAnEstimateUnderTwoBounds) {
  const auto json = json_of(
      predict_command, {queueing_model, "--set", "load.viewers=500", "--report", path("r.html")});
  EXPECT_EQ(json.at_pointer("/estimate/source"), "formula");
  EXPECT_LT(number_at(json, "/estimate/mean_stall_s"), number_at(json, "/bound/mean_stall_s"));
  EXPECT_LT(number_at(json, "/bound/stall_tail"), number_at(json, "/published_bound/stall_tail"));
  EXPECT_THAT(contents("r.html"),
              AllOf(HasSubstr(">simulated</text>"), HasSubstr(">predicted</text>"),
                    HasSubstr("Queues over time")));
}

TEST_F(Commands, PredictSaysWhatIsSimulatedAndWhatIsNotProven) {
  EXPECT_THAT(must(output_of(predict_command, {demo})),
              AllOf(HasSubstr("estimate (simulated)"), HasSubstr("bound (not proven)"),
                    HasSubstr("water-filling routing")));
  EXPECT_EQ(json_of(predict_command, {demo}).at_pointer("/bound/proven"), false);
}

TEST_F(Commands, PredictNamesOverloadedServers) {
  const std::vector<std::string> arguments{queueing_model, "--set", "load.utilization=0.9"};
  EXPECT_THAT(must(output_of(predict_command, arguments)),
              AllOf(HasSubstr("Overloaded: origin-1"), testing::Not(HasSubstr("nan"))));
  EXPECT_TRUE(json_of(predict_command, arguments).at_pointer("/estimate/mean_stall_s").is_null());
}

TEST_F(Commands, CapacityOfTheDefaultIsTwiceThatOfFixed) {
  const auto json = json_of(capacity_command, {demo, "--compare", "fixed", "--plot", path("c.svg"),
                                               "--report", path("c.html"), "--csv", path("c.csv")});
  EXPECT_GT(number_at(json, "/policies/1/utilization"), 0.2);
  EXPECT_GT(number_at(json, "/utilization"), 2 * number_at(json, "/policies/1/utilization"));
  EXPECT_THAT(contents("c.svg"), AllOf(testing::StartsWith("<svg"), HasSubstr(">fixed: 0.")));
  EXPECT_THAT(contents("c.html"), HasSubstr("by load and policy"));
  EXPECT_THAT(contents("c.csv"), HasSubstr("\nfixed,2000,"));
}

TEST_F(Commands, CapacityWarnsOfAnAudienceTooShortToJudgeBy) {
  EXPECT_THAT(must(output_of(capacity_command, {demo, "--set", "load.viewers=100"})),
              HasSubstr("raise load.viewers"));
}

TEST_F(Commands, CapacityCountsStallsOfASecondUnlessItsOwnFlagSaysOtherwise) {
  const auto threshold = [](std::vector<std::string> arguments) {
    arguments.insert(arguments.end(), {demo, "--set", "load.viewers=100", "--audiences", "1"});
    return number_at(json_of(capacity_command, arguments), "/tail_threshold_s");
  };
  EXPECT_EQ(threshold({}), 1);
  EXPECT_EQ(threshold({"--set", "load.tail_threshold=5s"}), 1);
  EXPECT_EQ(threshold({"--set", "load.tail_threshold=5s", "--tail-threshold", "2s"}), 2);
}

TEST_F(Commands, OptimizeSavesThePlanThatItSimulated) {
  const auto json =
      json_of(optimize_command, {queueing_model, "--set", "load.viewers=3000", "--save-plan",
                                 path("p.json"), "--report", path("o.html")});
  const double planned = number_at(json, "/optimized/simulated/mean_stall_s");
  EXPECT_EQ(json.at("baselines").as_array().size(), 5);
  EXPECT_LT(planned, 0.4 * number_at(json, "/baselines/0/simulated/mean_stall_s"));
  EXPECT_THAT(contents("o.html"), HasSubstr("Mean against tail"));

  const auto followed = json_of(sim_command, {queueing_model, "--set", "load.viewers=3000", "--set",
                                              "policy={routing=optimized, placement=optimized}",
                                              "--set", "policy.plan=" + path("p.json")});
  EXPECT_NEAR(number_at(followed, "/mean_stall_s"), planned, 0.01 * planned);
}

TEST_F(Commands, DeliveryRanksThePoliciesUnderTheirBound) {
  const auto json =
      json_of(delivery_command, {"--chunk-time", "10s", "--requests", "20000",
                                 "--sweep-spare-blocks", "8,0", "--report", path("d.html")});
  EXPECT_NEAR(number_at(json, "/bound_s"), 59.611, 0.06);
  EXPECT_NEAR(number_at(json, "/random/mean_delay_s"), 56.9, 4);
  EXPECT_NEAR(number_at(json, "/water-filling/mean_delay_s"), 28.6, 2);
  EXPECT_GT(number_at(json, "/by_spare_blocks/0/water-filling/mean_delay_s"),
            number_at(json, "/by_spare_blocks/1/water-filling/mean_delay_s"));
  EXPECT_THAT(contents("d.html"), HasSubstr("By code rate"));
  EXPECT_THAT(failure(output_of(delivery_command, {"--utilization", "1"})),
              HasSubstr("utilization"));
  EXPECT_EQ(failure(output_of(delivery_command, {"--files", "two:1,2"})), "wrong call");
}

}  // namespace
}  // namespace millrace::study
