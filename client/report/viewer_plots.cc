#include "millrace/client/report/viewer_plots.h"

#include <fmt/core.h>

#include <cmath>

#include "millrace/common/sim/summary.h"

namespace millrace::report {
namespace {

constexpr double mbit = 1e6;

// At most about 400 points, however many viewers there are. The two ends are among them.
std::vector<Point> cumulative(std::span<const double> sorted) {
  const std::size_t stride = sorted.size() / 200 + 1;
  const auto share = [&](std::size_t count) {
    return static_cast<double>(count) / static_cast<double>(sorted.size());
  };
  std::vector<Point> points;
  for (std::size_t i = 0; i < sorted.size(); i += stride) {
    const std::size_t end = std::min(i + stride, sorted.size());
    points.push_back({sorted[i], share(i)});
    points.push_back({sorted[end - 1], share(end)});
  }
  return points;
}

Plot distribution_plot(std::string title, std::string label, std::span<const NamedRun> runs,
                       const sim::Measure& measure) {
  Plot plot{.title = std::move(title),
            .x = {.label = std::move(label)},
            .y = {.label = "Viewers with this much or less", .percent = true, .most = 1}};
  for (const auto& [name, world, run] : runs) {
    const std::vector<double> values = sim::distribution(*world, *run, measure);
    if (values.empty()) continue;
    plot.series.push_back({name, cumulative(values)});
    // A few long stalls would otherwise squeeze everyone else's QoE into a corner.
    plot.x.least = std::min(plot.x.least.value_or(0), std::floor(values[values.size() / 100]));
  }
  return plot;
}

Plot over_one_viewing(std::string title, std::string label, std::span<const NamedRun> runs) {
  return {.title = std::move(title),
          .caption = fmt::format("Viewer {}, who came in the middle of the run.",
                                 runs.empty() ? 0 : runs.front().world->followed_viewer() + 1),
          .x = {.label = "Seconds since the viewer pressed play"},
          .y = {.label = std::move(label)}};
}

// A step for each segment, at the time when it arrived.
Series steps(std::string name, std::span<const policy::SegmentArrival> history,
             double policy::SegmentArrival::*bit_per_s, double most, Stroke stroke) {
  Series series{.name = std::move(name), .stroke = stroke};
  for (const policy::SegmentArrival& segment : history) {
    const Point point{segment.time.count(), std::min(segment.*bit_per_s, most) / mbit};
    if (!series.points.empty()) series.points.push_back({point.x, series.points.back().y});
    series.points.push_back(point);
  }
  return series;
}

Plot rendition_over_time(std::span<const NamedRun> runs) {
  using policy::SegmentArrival;
  Plot plot = over_one_viewing("One viewer's rendition", "Bit rate, in Mbit/s", runs);
  std::vector<Series> ceilings;  // Last, so that each run has the colour of the other plots.
  for (const auto& [name, world, run] : runs) {
    if (run->history.empty()) continue;
    const auto& ladder = world->videos[run->viewings[world->followed_viewer()].video].ladder;
    if (!ladder) continue;
    const double top = ladder->ladder.bitrates.back();
    plot.series.push_back(steps(name, run->history, &SegmentArrival::bit_per_s, top, Stroke::line));
    if (!world->guidance) continue;
    ceilings.push_back(
        steps(name + ", ceiling", run->history, &SegmentArrival::ceiling, top, Stroke::dashed));
  }
  std::ranges::move(ceilings, std::back_inserter(plot.series));
  return plot;
}

}  // namespace

Plot least_buffer_distribution(std::span<const NamedRun> runs) {
  Plot plot = distribution_plot(
      "How near viewers came to stalling", "Least buffer in one viewing, in seconds", runs,
      [](const sim::Viewing& viewing) { return viewing.least_buffer.count(); });
  plot.caption =
      "The narrowest margin by which a segment came before it was due. The first is due after the "
      "start-up delay. A viewer at zero stalled.";
  return plot;
}

Plot startup_distribution(const sim::World& world, std::span<const NamedRun> runs) {
  Plot plot =
      distribution_plot("Start-up times", "Wait for the first segment, in seconds", runs,
                        [](const sim::Viewing& viewing) { return viewing.startup.count(); });
  plot.caption = fmt::format("A wait beyond the start-up delay of {} counts as a stall.",
                             format_duration(world.rules.startup_delay));
  return plot;
}

std::vector<Plot> quality_plots(std::span<const NamedRun> all_runs) {
  std::vector<NamedRun> runs;
  std::ranges::copy_if(all_runs, std::back_inserter(runs),
                       [](const NamedRun& named) { return named.world->adaptive(); });
  return {distribution_plot("Bit rates", "Mean bit rate of one viewing, in Mbit/s", runs,
                            [](const sim::Viewing& viewing) { return viewing.bit_per_s / mbit; }),
          distribution_plot(
              "Switches", "Changes of rendition in one viewing", runs,
              [](const sim::Viewing& viewing) { return static_cast<double>(viewing.switches); }),
          distribution_plot("Quality of experience", "QoE of one viewing", runs,
                            [](const sim::Viewing& viewing) { return viewing.qoe; }),
          rendition_over_time(runs)};
}

Plot buffer_over_time(std::span<const NamedRun> runs) {
  Plot plot = over_one_viewing("One viewer's buffer", "Video in the buffer, in seconds", runs);
  for (const auto& [name, world, run] : runs) {
    Series series{.name = name, .points = {{0, 0}}, .stroke = Stroke::thin};
    for (const policy::SegmentArrival& segment : run->history) {
      // Since the point before, the picture has played from the buffer until that was empty.
      const Point last = series.points.back();
      const double playing = std::max(last.x, world->rules.startup_delay.count());
      const double until = std::min(segment.time.count(), playing + last.y);
      const double left = last.y - std::max(until - playing, 0.0);
      series.points.push_back({until, left});
      series.points.push_back({segment.time.count(), left});
      series.points.push_back({segment.time.count(), segment.buffer.count()});
    }
    if (!run->history.empty()) plot.series.push_back(std::move(series));
  }
  return plot;
}

}  // namespace millrace::report
