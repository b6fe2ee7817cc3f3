#include "millrace/client/pooling/commands.h"

#include "millrace/common/base/files.h"
#include "millrace/tests/support/commands.h"

namespace millrace::pooling {
namespace {

using test::failure;
using test::json_of;
using test::must;
using test::number_at;
using test::output_of;
using testing::AllOf;
using testing::HasSubstr;

const std::string pooled_reads = MILLRACE_EXAMPLES "/pooled_reads.toml";

TEST(PlanPools, RecommendsASizeInTheUsersUnits) {
  const auto plan = json_of(pools_command, {"--risk", "1 %", "--size", "1GB", "--rate", "100MB/s"});
  EXPECT_EQ(plan.at("pool_size"), 14);
  EXPECT_NEAR(number_at(plan, "/published/mean_delay_s"), 6.43834, 1e-4);
  EXPECT_NEAR(number_at(plan, "/simulated/losses") / number_at(plan, "/simulated/outages"),
              number_at(plan, "/loss_probability"), 0.001);
  EXPECT_THAT(must(output_of(pools_command, {"--risk", "0.001"})), HasSubstr("--pool-size 5 "));
}

TEST(PlanPools, MoreParityAllowsLargerPools) {
  const auto size_for = [](const char* code) {
    return number_at(json_of(pools_command, {"--code", code, "--outages", "0"}), "/pool_size");
  };
  EXPECT_LT(size_for("4+2"), size_for("4+3"));
  EXPECT_THAT(must(output_of(pools_command, {"--code", "4+2"})), HasSubstr("lower bounds"));
}

TEST(PlanPools, SaysWhatIsPossibleWhenTheCallIsNot) {
  EXPECT_THAT(failure(output_of(pools_command, {"--risk", "0"})),
              HasSubstr("the least is 0.0133%, in pools of 3"));
  EXPECT_THAT(failure(output_of(pools_command, {"--servers", "2"})), HasSubstr("needs 3 servers"));
  EXPECT_THAT(failure(output_of(pools_command, {"--videos", "2"})), HasSubstr("cannot carry"));
  for (const char* utilization : {"1", "70", "-0.5", "nan", "%"}) {
    EXPECT_EQ(failure(output_of(pools_command, {"--utilization", utilization})), "wrong call");
  }
}

TEST(PlanEnergy, GivesEachPolicysRate) {
  const auto plan = json_of(energy_command, {"--delay", "5s", "--size", "200MB"});
  EXPECT_NEAR(number_at(plan, "/pooled/rate_bytes_per_s"), 20e6 * 0.915848 / 0.8, 200);
  EXPECT_NEAR(number_at(plan, "/least_loaded/energy_over_pooled"), 0.842, 0.001);
  // A pool that only just holds the copies is a fixed pool.
  const auto small = json_of(energy_command, {"--pool-size", "3", "--exponent", "3"});
  EXPECT_NEAR(number_at(small, "/pooled/energy"), 0.8 * std::pow(0.8 + 2.0 / 3, 2), 1e-6);
  EXPECT_THAT(failure(output_of(energy_command, {"--delay", "0"})), HasSubstr("--delay must"));
}

TEST(PlanDelay, IsExactOnFewServersAndAveragedOnMany) {
  const auto on = [](const char* servers) {
    return json_of(delay_command, {pooled_reads, "--set", servers, "--set", "load.viewers=200"});
  };
  const auto one_queue = on("servers.count=3");
  EXPECT_EQ(one_queue.at_pointer("/balanced_fairness/exact"), true);
  EXPECT_NEAR(number_at(one_queue, "/balanced_fairness/mean_delay_s"),
              number_at(one_queue, "/read_time_s") / (3 * 0.3), 1e-9);
  EXPECT_EQ(on("servers.count=30").at_pointer("/balanced_fairness/exact"), false);
}

TEST(PlanDelay, RefusesServersThatAreOverloadedOrUnlimited) {
  EXPECT_THAT(failure(output_of(delay_command, {pooled_reads, "--set", "catalog.zipf=3"})),
              HasSubstr("only on servers"));
  EXPECT_THAT(failure(output_of(delay_command, {pooled_reads, "--set", "servers.rate=", "--set",
                                                "load.arrivals=1/s"})),
              HasSubstr("servers.rate"));
}

TEST(Plans, EachWritesAReportWithPlots) {
  const ScratchFolder folder = must(ScratchFolder::make());
  const std::string file = folder.path() / "r.html";
  const auto report = [&](test::MakeCommand& command, std::vector<std::string> arguments) {
    arguments.insert(arguments.end(), {"--report", file});
    must(output_of(command, arguments));
    return must(read_file(file, 10 * mib));
  };
  EXPECT_THAT(report(pools_command, {}), AllOf(HasSubstr("<svg"), HasSubstr("Risk by pool size")));
  EXPECT_THAT(report(energy_command, {}), AllOf(HasSubstr("<svg"), HasSubstr("22.9 MB/s")));
  EXPECT_THAT(report(delay_command, {pooled_reads, "--set", "load.viewers=200"}),
              AllOf(HasSubstr("<svg"), HasSubstr("pooled, fair")));
}

}  // namespace
}  // namespace millrace::pooling
