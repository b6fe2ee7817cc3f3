#include "millrace/client/load/experiment.h"

#include "millrace/client/load/audience.h"
#include "millrace/client/load/live_testbed.h"
#include "millrace/client/load/own_cluster.h"
#include "millrace/client/study/scenario_flags.h"
#include "millrace/common/base/text.h"

namespace millrace::load {
namespace {

void announce(const sim::World& world, console::Console& console) {
  console.notice(fmt::format(
      "This will run for about {}: {} at {:g} times real speed. Ctrl-C reports what there is so "
      "far.",
      format_duration(running_time(world)), count_of(world.viewers.size(), "viewer"), world.speed));
}

// After Ctrl-C: cuts the world down to the viewers who came, and counts the same ones in both runs.
Result<sim::Run> simulate_as_far_as(const sim::Run& measured, sim::World& world) {
  const std::size_t arrived = measured.viewings.size();
  if (arrived == 0) return interrupted();
  world.warm_up = world.warm_up * arrived / world.viewers.size();
  world.viewers.resize(arrived);
  auto run = sim::simulate(world);
  for (std::size_t i = 0; run && i < arrived; ++i) {
    if (measured.viewings[i].outcome != sim::Outcome::unfinished) continue;
    run->viewings[i].outcome = sim::Outcome::unfinished;
  }
  return run;
}

class Experiment {
 public:
  Experiment(const sim::Scenario& scenario, const connection::Target& target,
             console::Console& console)
      : scenario_(scenario), console_(console), visit_(target, console) {}

  // With a world, the cluster was made for it. Without, the world is made to fit the cluster.
  Result<Measurement> run(std::optional<sim::World> world) {
    const bool borrowed = !world;
    if (const Status found = visit_.find_servers(scenario_.speed); !found) return found.error();
    Catalog catalog(visit_.cluster(), visit_.ids());
    if (borrowed) {
      auto fitted = fit_world(catalog);
      if (!fitted) return fitted.error();
      announce(world.emplace(std::move(*fitted)), console_);
    }
    std::vector<ServerId> all_ids = visit_.ids();
    std::ranges::copy(visit_.edges().ids(), std::back_inserter(all_ids));
    Faults faults(visit_.cluster(), visit_.target.folder, all_ids);
    if (const Status possible = faults.check(*world); !possible) return possible.error();

    const auto storing = [&](double done) { console_.progress("storing the catalog", done); };
    const Status ready =
        scenario_.catalog.stored ? Status() : visit_.finish(catalog.generate(*world, storing));
    auto measurement = ready ? play(std::move(*world), catalog, faults) : ready.error();

    if (borrowed) {
      warn(visit_.session.finish(faults.undo_all()), "a server was not restored");
      warn(visit_.session.finish(catalog.remove_generated()),
           fmt::format("videos called {}... are left", catalog.prefix()));
    }
    return measurement;
  }

 private:
  void warn(const Status& status, const std::string& consequence) {
    if (!status) console_.notice("warning: " + status.error().within(consequence).message);
  }

  Result<sim::World> fit_world(Catalog& catalog) {
    auto world = visit_.world_for(scenario_, catalog);
    if (!world) return world;
    const Status followed = sim::follow_plan(scenario_, *world, study::resolving_on(console_));
    return followed ? std::move(world) : followed.error();
  }

  Result<Measurement> play(sim::World world, Catalog& catalog, Faults& faults) {
    catalog.follow_plan(world);
    auto simulated = sim::simulate(world, study::simulating_on(console_));
    if (!simulated) return simulated.error();
    Edges& edges = visit_.edges();
    if (const Status ready = visit_.finish(edges.prepare(world, catalog)); !ready)
      return ready.error();
    Audience audience(visit_.cluster(), world, *simulated, catalog, faults, edges, visit_.ids());
    const Seconds expected = running_time(world);
    const Status played = visit_.finish(audience.play([&](const Audience::Progress& now) {
      console_.progress(
          "playing", now.elapsed / expected,
          fmt::format("{} watching, {} done, {} stalled", now.watching, now.finished, now.stalled));
    }));
    static_cast<void>(visit_.session.finish(audience.dismiss()));
    if (!played && played.error().code != ErrorCode::cancelled) return played.error();
    if (!played) simulated = simulate_as_far_as(audience.run(), world);
    if (!simulated) return simulated.error();
    Measurement measurement{std::move(world), audience.run(),          std::move(*simulated),
                            audience.pace(),  audience.most_at_once(), audience.first_failure()};
    if (measurement.world.edges.empty()) return measurement;
    const auto counts =
        visit_.session.finish(edges.conclude(measurement.world, catalog, measurement.run));
    if (counts) measurement.edge_counts = *counts;
    warn(counts ? Status() : counts.error(), "the coordinator's counts of the edges are missing");
    return measurement;
  }

  const sim::Scenario& scenario_;
  console::Console& console_;
  LiveTestbed visit_;
};

}  // namespace

Result<Measurement> measure(const sim::Scenario& scenario, const console::ClusterFlags& given,
                            console::Console& console) {
  std::optional<sim::World> world;
  std::unique_ptr<OwnCluster> own;
  if (given.folder().empty() && given.coordinator().empty() && !scenario.catalog.stored) {
    auto resolved = sim::resolve(scenario, study::resolving_on(console));
    if (!resolved) return resolved.error();
    announce(world.emplace(std::move(*resolved)), console);
    auto started = OwnCluster::start(*world, console.stop());
    if (!started) return started.error();
    own = std::move(*started);
  }
  const auto target =
      own ? connection::Target::find(own->folder(), "", {})
          : connection::Target::find(given.folder(), given.coordinator(), given.sources());
  if (!target) return target.error();
  return Experiment(scenario, *target, console).run(std::move(world));
}

}  // namespace millrace::load
