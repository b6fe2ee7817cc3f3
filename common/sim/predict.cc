#include "millrace/common/sim/predict.h"

#include "millrace/common/base/errors.h"
#include "millrace/common/sim/system.h"

namespace millrace::sim {
namespace {

std::vector<std::string> names_of_overloaded(const World& world, const model::System& system) {
  std::vector<std::string> names;
  for (const std::size_t i : model::overloaded_servers(system))
    names.push_back(world.servers[i].name);
  return names;
}

void estimate_from(const World& world, const Run& run, Predictions& predictions) {
  const Summary summary = summarize(world, run);
  predictions.estimate = {Seconds(summary.mean_stall.value), summary.stall_tail.value};
  predictions.quality = summary.quality;
}

World at_lowest_rendition(World world) {
  for (Video& video : world.videos) {
    if (!video.ladder) continue;
    const std::shared_ptr<const Segments> segments = std::exchange(video.ladder, nullptr);
    const Seconds cached = video.cached_prefix();
    video.stripe_bytes.clear();
    video.stripe_offsets.clear();
    for (std::size_t segment = 0; segment < segments->ladder.segments(); ++segment) {
      const auto [begin, end] = segments->stripes_of({.segment = segment});
      for (std::size_t i = begin; i < end; ++i)
        video.stripe_bytes.push_back(segments->stripe_bytes[i]);
      video.stripe_offsets.resize(video.stripe_bytes.size(), segments->ladder.offsets[segment]);
    }
    video.cache_prefix(cached);
  }
  return world;
}

}  // namespace

Result<Predictions> predict(const World& world, const Run* simulated,
                            const SimulateOptions& options) {
  const auto system = to_system(world);
  if (!system) return system.error();
  const auto overloaded =
      world.adaptive() ? overloaded_servers(world) : names_of_overloaded(world, *system);
  if (!overloaded) return overloaded.error();
  Predictions predictions{.beyond_the_model = beyond_the_model(world),
                          .utilizations = model::utilizations(*system),
                          .overloaded = *overloaded};
  if (!world.adaptive()) {
    predictions.bound = model::bound(*system).stall;
    predictions.published_bound = model::published_bound(*system).stall;
  }
  // In overload, only losing viewers or running out of them gives a figure that means much.
  const bool loses_viewers = world.admission || world.rules.abandon;
  if (!predictions.overloaded.empty() && !loses_viewers && !world.traced) return predictions;

  if (predictions.by_formula()) {
    predictions.estimate = model::estimate(*system).stall;
  } else if (simulated != nullptr) {
    estimate_from(world, *simulated, predictions);
  } else {
    const auto run = simulate(world, options);
    if (!run) return run.error();
    if (options.stop.stop_requested()) return interrupted();
    estimate_from(world, *run, predictions);
  }
  return predictions;
}

Result<std::vector<std::string>> overloaded_servers(const World& world) {
  const auto system = world.adaptive() ? to_system(at_lowest_rendition(world)) : to_system(world);
  if (!system) return system.error();
  return names_of_overloaded(world, *system);
}

std::vector<double> predicted_tails(const World& world, std::span<const Seconds> thresholds) {
  if (!beyond_the_model(world).empty()) return {};
  const auto system = to_system(world);
  return system ? model::estimate_tails(*system, thresholds) : std::vector<double>();
}

}  // namespace millrace::sim
