// Real audiences beside simulated ones, and the simulator and optimizer by themselves.
#include "millrace/tests/bench/bench.h"
#include "millrace/tests/bench/scenario_run.h"

namespace millrace::bench {
namespace {

// Videos end at 20 minutes, or the run would wait six minutes for its one longest viewing.
Outcome real_run(double utilization, int viewers, test::Words settings) {
  settings.insert(settings.end(),
                  {fmt::format("load.utilization={}", utilization),
                   fmt::format("load.viewers={}", viewers), "catalog.length.max=20m"});
  return on_the_testbed("load", settings);
}

std::string side_by_side(const Outcome& run) {
  return fmt::format("{:.3f} s measured, {:.3f} s simulated, {:.2f}% hedged{}",
                     run.at("/measured/mean_stall_s"), run.at("/simulated/mean_stall_s"),
                     100 * run.at("/measured/asked_again_chunks") / run.at("/measured/chunks"),
                     run.kept_pace() ? "" : ", VOID");
}

void agreement(Scorecard& scorecard, const Outcome& run, double share, double seconds) {
  const double simulated = run.at("/simulated/mean_stall_s");
  const double error = std::abs(run.at("/measured/mean_stall_s") - simulated);
  scorecard.target(
      fmt::format("mean stall at utilization {:.2f}", run.at("/utilization")), side_by_side(run),
      fmt::format("within {}%{}", 100 * share, seconds > 0 ? fmt::format(" or {} s", seconds) : ""),
      run.kept_pace() && error <= std::max(share * simulated, seconds));
}

}  // namespace

void random_routing(Scorecard& scorecard) {
  for (const double utilization : {0.3, 0.45, 0.6}) {
    agreement(scorecard, real_run(utilization, 200, {"policy.routing=random", "load.buffer=all"}),
              0.1, 0);
  }
}

void water_filling(Scorecard& scorecard) {
  for (const double utilization : {0.8, 0.95, 1.05}) {
    agreement(scorecard, real_run(utilization, 600, {}), 0.1, 0.1);
  }
}

void slow_server(Scorecard& scorecard) {
  const Outcome run = real_run(0.75, 1000, {"events=[{at='30m', server='origin-5', slow=10}]"});
  scorecard.target(
      "viewers who stall for a second",
      fmt::format("{:.2f}% measured, {:.2f}% simulated; {}", 100 * run.at("/measured/stall_tail"),
                  100 * run.at("/simulated/stall_tail"), side_by_side(run)),
      "at most 1%", run.kept_pace() && run.at("/measured/stall_tail") <= 0.01);
}

void crowd(Scorecard& scorecard) {
  const Outcome run =
      on_the_testbed("load", {"speed=1", "servers.chunk_rate=500", "servers.shift=0",
                              "catalog.videos=50", "catalog.bitrate=400kbit/s",
                              "catalog.length=80s", "load.arrivals=60/s", "load.viewers=2400"});
  const double at_once = run.at("/most_viewers_at_once");
  scorecard.target(fmt::format("{} viewers at once, at 400 kbit/s", at_once),
                   fmt::format("{} MiB; {}", run.peak_memory / mib, side_by_side(run)),
                   "2,000 in under 1 GiB",
                   run.kept_pace() && at_once >= 2000 && run.peak_memory < gib);
}

void capacity(Scorecard& scorecard) {
  const auto found = [](const test::Words& settings) {
    return on_the_testbed("capacity", settings).at("/utilization");
  };
  const auto at_least = [&](const std::string& what, double utilization, double goal) {
    scorecard.target(what, fmt::format("{:.3f}", utilization), fmt::format("{}", goal),
                     utilization >= goal);
  };
  at_least("by default", found({}), 0.84);
  at_least("deadline, with a 120 s buffer",
           found({"policy.scheduling=deadline", "load.buffer=120s"}), 0.92);
  at_least("sequential viewers", found({"load.fetch=sequential"}), 0.88);
  at_least("sequential viewers, deadline, with a 120 s buffer",
           found({"load.fetch=sequential", "policy.scheduling=deadline", "load.buffer=120s"}),
           0.93);
  Scorecard::note("fixed, without hedging",
                  fmt::format("{:.3f}", found({"policy.routing=fixed", "policy.hedging=false"})));
  Scorecard::note("fixed, with hedging", fmt::format("{:.3f}", found({"policy.routing=fixed"})));
}

void stale_loads(Scorecard& /*scorecard*/) {
  for (const char* counted : {"true", "false"}) {
    for (const char* interval : {"250ms", "4s", "16s"}) {
      const Outcome run = on_the_testbed("sim", {"load.viewers=20000", "load.utilization=0.85",
                                                 fmt::format("policy.report_interval={}", interval),
                                                 fmt::format("policy.count_routed={}", counted)});
      Scorecard::note(fmt::format("every {}, count_routed = {}", interval, counted),
                      fmt::format("mean stall {:.2f} s, and {:.1f}% stall", run.at("/mean_stall_s"),
                                  100 * run.at("/stall_tail")));
    }
  }
}

void planning(Scorecard& scorecard) {
  double chunks = 0;
  const Seconds simulating = time_of([&] { chunks = on_the_testbed("sim", {}).at("/chunks"); });
  const double speed = chunks / simulating.count();
  scorecard.target("the simulator, on one core",
                   fmt::format("{:.1f} million chunks a second", speed / 1e6), "2 million",
                   speed >= 2e6);

  const auto with_whole_videos = [](const std::string& command, test::Words settings) {
    settings.insert(settings.end(), {"load.utilization=0.6", "load.buffer=all"});
    return on_the_testbed(command, settings);
  };
  const Seconds optimizing = time_of([&] { with_whole_videos("optimize", {}); });
  scorecard.target("optimize, for 1,000 videos", format_duration(optimizing), "under a minute",
                   optimizing < Seconds(60));
  const auto stall = [&](const test::Words& settings) {
    return with_whole_videos("sim", settings).at("/mean_stall_s");
  };
  const double planned = stall({"policy.routing=optimized", "policy.placement=optimized"});
  const double equal = stall({"policy.routing=random"});
  const double proportional = stall({"policy.routing=proportional"});
  scorecard.target("the plan's simulated mean stall",
                   fmt::format("{:.1f} s; equal access {:.1f} s, proportional {:.1f} s", planned,
                               equal, proportional),
                   "60% below equal, and below proportional",
                   planned <= 0.4 * equal && planned < proportional);
}

}  // namespace millrace::bench
