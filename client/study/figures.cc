#include "millrace/client/study/figures.h"

#include <fmt/format.h>

#include "millrace/client/console/table.h"
#include "millrace/common/base/text.h"

namespace millrace::study {
namespace {

namespace json = boost::json;
using report::format_figure;
using report::format_share;

std::string in_seconds(double seconds) {
  return format_figure(seconds < 1e-6 ? 0 : seconds) + " s";
}

void add_run(const report::NamedRun& named, report::Table& table) {
  const sim::Summary summary = sim::summarize(*named.world, *named.run);
  const bool played = summary.anyone_played();
  table.rows.push_back({named.name, played ? with_interval(summary.mean_stall, 1, " s") : "-",
                        summary.viewers > 0 ? with_interval(summary.stall_tail, 100, "%") : "-",
                        played ? in_seconds(summary.mean_startup.count()) : "-",
                        std::to_string(summary.viewers)});
  const auto note = [&](std::size_t count, std::string_view noun, std::string_view what) {
    if (count > 0)
      table.notes.push_back(fmt::format("{}: {} {}.", named.name, count_of(count, noun), what));
  };
  note(summary.turned_away, "viewer", "turned away, and counted as stalled");
  note(summary.failed, "viewer", "left with too few shards, and counted as stalled");
  note(summary.abandoned, "viewer", "left before the end, and counted for as long as they stayed");
  note(summary.unfinished, "viewer", "had not finished, and did not count");
  note(summary.hedges, "chunk", fmt::format("of {} asked of another server", summary.chunks));
  if (named.world->routing->extra > 0) {
    table.notes.push_back(
        fmt::format("{}: {} were sent in vain.", named.name, format_size(summary.wasted_bytes)));
  }
}

void add_predictions(const sim::World& world, const sim::Predictions& predictions,
                     report::Table& table) {
  const auto add = [&](std::string name, const std::optional<model::Stall>& stall) {
    table.rows.push_back({std::move(name), stall ? in_seconds(stall->mean.count()) : "unbounded",
                          stall ? format_share(stall->tail) : "-"});
  };
  const bool covered = predictions.by_formula();
  add(covered || !predictions.estimate ? "estimate" : "estimate (simulated)", predictions.estimate);
  if (world.adaptive()) {
    table.notes.emplace_back(predictions.overloaded.empty()
                                 ? "No formula covers a ladder, so the estimate is one simulation "
                                   "and there are no bounds."
                                 : "Even the lowest rendition is too much. " +
                                       describe_overload(predictions.overloaded));
    return;
  }
  add(covered ? "bound" : "bound (not proven)", predictions.bound);
  add(covered ? "published bound" : "published bound (not proven)", predictions.published_bound);
  if (!predictions.overloaded.empty()) {
    table.notes.push_back(describe_overload(predictions.overloaded));
  } else if (!covered) {
    table.notes.push_back(
        fmt::format("No formula covers {}.", fmt::join(predictions.beyond_the_model, " or ")));
    table.notes.emplace_back(
        "The bounds are for whole videos asked for at once, from servers drawn at random.");
  } else {
    table.notes.emplace_back("The published bound's share is not proven, and may be above 100%.");
  }
}

}  // namespace

json::value interval_json(const sim::Figure& figure) {
  if (!figure.interval) return nullptr;
  return json::array{figure.interval->low, figure.interval->high};
}

std::string with_interval(const sim::Figure& figure, double scale, std::string_view unit) {
  const auto scaled = [&](double value) { return format_figure(scale * value); };
  std::string value = fmt::format("{}{}", scaled(figure.value), unit);
  if (!figure.interval || figure.interval->high == 0) return value;
  return fmt::format("{} ({} to {})", value, scaled(figure.interval->low),
                     scaled(figure.interval->high));
}

json::object to_json(const sim::Summary& summary) {
  const auto if_played = [&](double value) {
    return summary.anyone_played() ? json::value(value) : nullptr;
  };
  json::object figures{
      {"viewers", summary.viewers},
      {"mean_stall_s", if_played(summary.mean_stall.value)},
      {"mean_stall_interval_s", interval_json(summary.mean_stall)},
      {"stall_tail", summary.viewers > 0 ? json::value(summary.stall_tail.value) : nullptr},
      {"stall_tail_interval", interval_json(summary.stall_tail)},
      {"mean_startup_s", if_played(summary.mean_startup.count())},
      {"mean_download_s", if_played(summary.mean_download.value)},
      {"wasted_bytes", summary.wasted_bytes},
      {"turned_away", summary.turned_away},
      {"failed_viewers", summary.failed},
      {"unfinished", summary.unfinished},
      {"chunks", summary.chunks},
      {"asked_again_chunks", summary.hedges},
      {"abandoned", summary.abandoned},
      {"high_startup_s", if_played(summary.high_startup.count())},
      {"low_buffer_s", if_played(summary.low_buffer.count())}};
  add_quality(summary.quality, figures);
  return figures;
}

void add_quality(const std::optional<sim::Quality>& quality, json::object& figures) {
  if (!quality) return;
  figures["mean_bitrate_bit_per_s"] = quality->mean_bit_per_s;
  figures["low_bitrate_bit_per_s"] = quality->low_bit_per_s;
  figures["mean_switches"] = quality->mean_switches;
  figures["fairness"] = quality->fairness;
  figures["qoe"] = quality->qoe;
}

json::object to_json(const std::optional<model::Stall>& stall) {
  if (!stall) return {{"mean_stall_s", nullptr}, {"stall_tail", nullptr}};
  return {{"mean_stall_s", stall->mean.count()}, {"stall_tail", stall->tail}};
}

json::array to_json(std::span<const std::string> names) {
  return json::array(names.begin(), names.end());
}

json::object to_json(const sim::Predictions& predictions) {
  json::object estimate = to_json(predictions.estimate);
  estimate["source"] = predictions.by_formula() ? "formula" : "simulator";
  add_quality(predictions.quality, estimate);
  json::object bound = to_json(predictions.bound);
  bound["proven"] = predictions.by_formula();
  return {{"estimate", estimate},
          {"bound", bound},
          {"published_bound", to_json(predictions.published_bound)},
          {"beyond_the_model", to_json(predictions.beyond_the_model)},
          {"overloaded", to_json(predictions.overloaded)}};
}

json::object to_json(const sim::World& world) {
  const auto utilization = sim::utilization(world);
  return {{"utilization", utilization ? json::value(*utilization) : nullptr},
          {"arrivals_per_s", world.arrival_rate},
          {"tail_threshold_s", world.tail_threshold.count()},
          {"warm_up_viewers", world.warm_up},
          {"trace_notes", json::array(world.trace_notes.begin(), world.trace_notes.end())}};
}

std::string describe(const sim::World& world) {
  const auto utilization = sim::utilization(world);
  return fmt::format("{}{}, {}, {} at {} a second{}{}.", count_of(world.servers.size(), "server"),
                     world.edges.empty() ? "" : ", " + count_of(world.edges.servers.size(), "edge"),
                     count_of(world.videos.size(), "video"),
                     count_of(world.viewers.size(), "viewer"), format_figure(world.arrival_rate),
                     utilization ? ": utilization " + format_figure(*utilization) : "",
                     utilization && world.adaptive() ? " at the top rendition" : "");
}

std::string describe_overload(std::span<const std::string> servers) {
  const std::span named = servers.first(std::min<std::size_t>(servers.size(), 16));
  return fmt::format("Overloaded: {}{}. Lower the load or add servers.", fmt::join(named, ", "),
                     named.size() < servers.size()
                         ? fmt::format(" and {} more", servers.size() - named.size())
                         : "");
}

report::Table stall_table(const sim::World& world, std::span<const report::NamedRun> runs,
                          const sim::Predictions* predictions) {
  report::Table table{
      .title = "Stalls",
      .rows = {{"", "Mean stall",
                fmt::format("Stall {} or longer", format_duration(world.tail_threshold))}}};
  if (!runs.empty()) {
    table.rows[0].insert(table.rows[0].end(), {"First segment", "Viewers"});
    table.notes.push_back(fmt::format("In brackets: 95% confidence. Warm-up, not counted: {}.",
                                      count_of(world.warm_up, "viewer")));
  }
  for (const report::NamedRun& named : runs) add_run(named, table);
  if (predictions != nullptr) add_predictions(world, *predictions, table);
  return table;
}

std::string format_bitrate(double bit_per_s) {
  return bit_per_s < 1e6 ? format_figure(bit_per_s / 1e3) + " kbit/s"
                         : format_figure(bit_per_s / 1e6) + " Mbit/s";
}

std::optional<report::Table> quality_table(std::span<const report::NamedRun> runs) {
  report::Table table{
      .title = "Quality",
      .rows = {{"", "Bit rate", "5th percentile", "Switches", "Fairness", "QoE"}},
      .notes = {"Fairness is Jain's index of the viewers' bit rates; 1 means that all are equal.",
                "QoE: a segment's Mbit/s, less its change from the last, less 4.3 for each second "
                "of stall."}};
  for (const auto& [name, world, run] : runs) {
    const auto quality = sim::summarize(*world, *run).quality;
    if (!quality) continue;
    table.rows.push_back({name, format_bitrate(quality->mean_bit_per_s),
                          format_bitrate(quality->low_bit_per_s),
                          format_figure(quality->mean_switches), format_figure(quality->fairness),
                          format_figure(quality->qoe)});
  }
  return table.rows.size() > 1 ? std::optional(table) : std::nullopt;
}

std::string text_of(const report::Table& table) {
  console::Table columns(table.rows.front());
  for (const auto& row : std::span(table.rows).subspan(1)) columns.add(row);
  std::string text = columns.text() + (table.notes.empty() ? "" : "\n");
  for (const std::string& note : table.notes) text += printable(note) + "\n";
  return text;
}

}  // namespace millrace::study
