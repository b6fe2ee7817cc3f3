#include "millrace/common/sim/resolve.h"

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/sim/plan.h"

namespace millrace::sim {
namespace {

Result<model::Plan> plan_now(const Scenario& scenario, const World& world, bool move_shards,
                             const ResolveOptions& options) {
  if (options.notice) {
    options.notice("The scenario names no policy.plan, so one is being optimized for it now.");
  }
  auto optimization = optimize(world, {.move_shards = move_shards,
                                       .baselines = false,
                                       .curve_weights = {},
                                       .seed = scenario.seed,
                                       .stop = options.stop,
                                       .progress = options.progress});
  if (!optimization) return optimization.error();
  return std::move(optimization->best.plan);
}

}  // namespace

Result<World> resolve(const Scenario& scenario, const ResolveOptions& options) {
  std::vector<Server> servers = make_servers(scenario);
  auto videos = make_videos(scenario, servers.size());
  if (!videos) return videos.error();
  auto world = populate(scenario, std::move(servers), std::move(*videos));
  if (!world) return world;
  if (options.notice) std::ranges::for_each(world->trace_notes, options.notice);
  if (const Status followed = follow_plan(scenario, *world, options); !followed)
    return followed.error();
  return world;
}

Status follow_plan(const Scenario& scenario, World& world, const ResolveOptions& options) {
  const Scenario::Policy& chosen = scenario.policy;
  if (!chosen.optimized_placement && chosen.routing->route != policy::planned_access) {
    if (!chosen.plan.empty() && options.notice) {
      options.notice(
          "policy.plan is not used: neither the placement nor the routing is optimized.");
    }
    return {};
  }
  const bool move_shards = chosen.optimized_placement && !scenario.catalog.stored;
  const auto plan = chosen.plan.empty() ? plan_now(scenario, world, move_shards, options)
                                        : read_plan(chosen.plan, world);
  if (!plan) return plan.error();
  for (std::size_t i = 0; !move_shards && i < plan->size(); ++i) {
    if (std::ranges::equal((*plan)[i].holders, world.videos[i].shards, {}, {}, &Shard::server))
      continue;
    return make_error(ErrorCode::invalid,
                      "the plan {} has the shards of {} on other servers; set policy.placement to "
                      "optimized, or make the plan with `millrace optimize --keep-placement`",
                      quote(chosen.plan.string()), quote(world.videos[i].name));
  }
  follow(*plan, world);
  return {};
}

}  // namespace millrace::sim
