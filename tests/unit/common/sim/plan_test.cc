#include "millrace/common/sim/plan.h"

#include "worlds.h"

namespace millrace::sim {
namespace {

class PlanFile : public testing::Test {
 protected:
  // Follows a plan with these contents.
  Result<World> follow_file(const std::string& contents, std::vector<std::string> changes = {}) {
    (void)files_.write("p.json", contents);
    changes.insert(changes.begin(), {"policy.plan=p.json", "policy.routing=optimized",
                                     "policy.placement=optimized"});
    return resolve(must(files_.read(measured_servers, changes)));
  }

  [[nodiscard]] std::string edited(const std::string& from, const std::string& to) const {
    return std::string(text_).replace(text_.find(from), from.size(), to);
  }

  Files files_;
  World world_ = world_of(measured_servers);
  model::Plan plan_ =
      must(optimize(world_, {.baselines = false, .curve_weights = {}, .stop = {}, .progress = {}}))
          .best.plan;
  std::string text_ = format_plan(plan_, world_);
};

TEST_F(PlanFile, IsFollowedAsItWasSaved) {
  const World world = must(follow_file("\xef\xbb\xbf" + text_ + "\r\n"));
  for (std::size_t video = 0; video < plan_.size(); ++video) {
    for (std::size_t i = 0; const Shard& shard : world.videos[video].shards) {
      EXPECT_EQ(shard.server, plan_[video].holders[i]);
      EXPECT_NEAR(shard.planned_access, plan_[video].probabilities[i++], 1e-6);
    }
  }
}

TEST_F(PlanFile, IsRefusedUnlessItFitsTheScenario) {
  EXPECT_THAT(failure(follow_file(text_, {"servers.count=13"})), HasSubstr("for 12 servers"));
  EXPECT_THAT(failure(follow_file(text_, {"catalog.code=3+7"})), HasSubstr("sum to 3"));
  EXPECT_THAT(failure(follow_file(text_, {"catalog.code=4+2"})), HasSubstr("needs 6 values"));
  EXPECT_THAT(failure(follow_file(text_, {"catalog.length=1m"})), HasSubstr("another length"));
  EXPECT_THAT(failure(follow_file(text_, {"policy.placement=random"})),
              HasSubstr("--keep-placement"));
}

TEST_F(PlanFile, IsRefusedIfItIsDamaged) {
  EXPECT_THAT(failure(follow_file(text_.substr(0, 500))), HasSubstr("not JSON"));
  EXPECT_THAT(failure(follow_file(std::string(100'000, '['))), HasSubstr("too deep"));
  EXPECT_THAT(failure(follow_file("[]")), HasSubstr("not a plan"));
  EXPECT_THAT(failure(follow_file(edited("plan\": 1", "plan\": 2"))), HasSubstr("version 2"));
  EXPECT_THAT(failure(follow_file(edited("origin-", "edge-"))), HasSubstr("no server 'edge-"));
  EXPECT_THAT(failure(follow_file(edited("\"video-1\"", "null"))), HasSubstr("no video 'video-1'"));
}

TEST(Plan, IsMadeOnTheSpotIfNoneIsNamedAndBeatsItsBaselines) {
  const auto world_with = [](const std::string& routing, const std::string& placement,
                             std::string& said) {
    const Scenario scenario = must(Files().read(
        streaming_servers,
        {"catalog.videos=100", "load.viewers=10000", "load.buffer=all", "load.utilization=0.6",
         "policy.routing=" + routing, "policy.placement=" + placement}));
    return must(resolve(scenario, {.notice = [&](std::string_view line) { said = line; }}));
  };
  std::string said;
  const double equal = summary_of(world_with("random", "random", said)).mean_stall.value;
  const double proportional =
      summary_of(world_with("proportional", "random", said)).mean_stall.value;
  EXPECT_EQ(said, "");
  const double planned = summary_of(world_with("optimized", "optimized", said)).mean_stall.value;
  EXPECT_THAT(said, HasSubstr("no policy.plan"));
  EXPECT_LT(planned, 0.4 * equal);
  EXPECT_LT(planned, proportional);
}

}  // namespace
}  // namespace millrace::sim
