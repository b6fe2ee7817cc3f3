#include "millrace/client/study/findings.h"

#include <fmt/format.h>

#include <algorithm>

#include "millrace/client/report/edge_plots.h"
#include "millrace/client/report/viewer_plots.h"
#include "millrace/client/study/edge_findings.h"
#include "millrace/client/study/outputs.h"
#include "millrace/common/base/csv.h"
#include "millrace/common/sim/edge_figures.h"

namespace millrace::study {
namespace {

report::Table table_of(const Findings& findings) {
  report::Table table = stall_table(findings.world, findings.runs, findings.predictions);
  table.notes.insert(table.notes.end(), findings.notes.begin(), findings.notes.end());
  return table;
}

std::vector<report::Table> tables_of(const Findings& findings) {
  std::vector tables{table_of(findings)};
  if (auto quality = quality_table(findings.runs)) tables.push_back(std::move(*quality));
  std::ranges::move(edge_tables(findings.world, findings.runs, findings.predictions != nullptr),
                    std::back_inserter(tables));
  return tables;
}

// Those without a series are not to be shown.
std::vector<report::Plot> plots_of(const Findings& findings) {
  const sim::World& world = findings.world;
  report::Plot stalls = report::stall_distribution(world, findings.runs);
  const auto is_flat = [](const report::Series& series) {
    return series.points.empty() || series.points.front().y == 0;
  };
  if (std::ranges::all_of(stalls.series, is_flat)) stalls.series.clear();
  std::vector plots{report::edge_loss_over_time(world, findings.runs),
                    report::copy_traffic_over_time(world, findings.runs),
                    report::copies_against_popularity(findings.runs),
                    std::move(stalls),
                    report::least_buffer_distribution(findings.runs),
                    report::startup_distribution(world, findings.runs)};
  std::ranges::move(report::quality_plots(findings.runs), std::back_inserter(plots));
  plots.push_back(report::buffer_over_time(findings.runs));
  plots.push_back(report::queues_over_time(world, findings.runs));
  return plots;
}

report::Headline viewer_headline(const sim::Summary& summary) {
  if (summary.quality) return {"QoE", report::format_figure(summary.quality->qoe)};
  return {"Least buffer, 5th percentile", format_duration(summary.low_buffer)};
}

// Of the first run, or failing that of the estimate.
std::vector<report::Headline> headlines_of(const Findings& findings) {
  const sim::World& world = findings.world;
  std::string source = "estimate";
  std::string mean = "-";
  std::string tail = "-";
  std::optional<report::Headline> of_viewers;
  if (!findings.runs.empty()) {
    const sim::Summary summary = sim::summarize(world, *findings.runs.front().run);
    source = findings.runs.front().name;
    if (summary.anyone_played()) of_viewers = viewer_headline(summary);
    if (summary.anyone_played()) mean = format_duration(Seconds(summary.mean_stall.value));
    if (summary.viewers > 0) tail = report::format_share(summary.stall_tail.value);
  } else if (findings.predictions != nullptr && findings.predictions->estimate) {
    mean = format_duration(findings.predictions->estimate->mean);
    tail = report::format_share(findings.predictions->estimate->tail);
  }
  std::vector<report::Headline> headlines{
      {fmt::format("Mean stall, {}", source), mean},
      {fmt::format("Stall {} or longer", format_duration(world.tail_threshold)), tail},
      {"Viewers at once",
       report::format_figure(world.arrival_rate * sim::mean_length(world).count())}};
  if (const auto utilization = sim::utilization(world)) {
    headlines.push_back({"Utilization", report::format_figure(*utilization)});
  }
  if (of_viewers) headlines.push_back(*of_viewers);
  if (!findings.runs.empty() && !findings.runs.front().world->edges.empty()) {
    const sim::EdgeSummary edges = sim::summarize_edges(world, *findings.runs.front().run);
    headlines.push_back({"Edge loss", report::format_share(edges.loss.value)});
  }
  return headlines;
}

report::Page page_of(const Findings& findings, const ScenarioFlags& flags) {
  report::Page page{.title = "Stalls in " + flags.file.filename().string(),
                    .subtitle = describe(findings.world),
                    .headlines = headlines_of(findings)};
  for (report::Table& table : tables_of(findings)) page.sections.emplace_back(std::move(table));
  for (report::Plot& plot : plots_of(findings)) {
    if (!plot.series.empty()) page.sections.emplace_back(std::move(plot));
  }
  page.sections.emplace_back(scenario_table(findings.world, flags));
  return page;
}

}  // namespace

std::string text_of(const Findings& findings) {
  std::string text = describe(findings.world) + "\n";
  for (const report::Table& table : tables_of(findings)) text += "\n" + text_of(table);
  return text;
}

report::Table scenario_table(const sim::World& world, const ScenarioFlags& flags) {
  report::Table table{
      .title = "Scenario",
      .rows = {{"Routing", "Scheduling", "Code", "Start-up delay", "Buffer", "Hedging", "Admission",
                "Fetch"},
               {std::string(world.routing->name),
                std::string(world.servers.front().scheduling->name),
                format_code(world.videos.front().code), format_duration(world.rules.startup_delay),
                world.rules.buffer == forever ? "all" : format_duration(world.rules.buffer),
                world.hedging ? "on" : "off", world.admission ? "on" : "off",
                world.rules.fetch == policy::Fetch::ahead ? "ahead" : "sequential"}},
      .notes = {"From " + flags.file.filename().string()}};
  if (world.adaptive()) {
    table.rows[0].insert(table.rows[0].end(), {"Rule", "Guidance"});
    table.rows[1].insert(table.rows[1].end(),
                         {std::string(world.rules.abr->name), world.guidance ? "on" : "off"});
  }
  for (const std::string& change : flags.overrides) table.notes[0] += " --set " + change;
  return table;
}

std::string viewers_csv(std::span<const report::NamedRun> runs) {
  std::string csv =
      "run,viewer,arrival_s,video,warm_up,outcome,stall_s,startup_s,least_buffer_s,bitrate_bit_per_"
      "s,switches,qoe\n";
  for (const auto& [name, world, run] : runs) {
    const std::string run_name = csv_text(name);
    for (std::size_t i = 0; const sim::Viewing& viewing : run->viewings) {
      const bool warm_up = i < world->warm_up;
      csv += fmt::format("{},{},{:.6f},{},{},{},{:.6f},{:.6f},{:.6f},{:.0f},{},{:.6f}\n", run_name,
                         ++i, viewing.arrival.count(), csv_text(world->videos[viewing.video].name),
                         warm_up, name_of(viewing.outcome), viewing.stall.count(),
                         viewing.startup.count(), viewing.least_buffer.count(), viewing.bit_per_s,
                         viewing.switches, viewing.qoe);
    }
  }
  return csv;
}

Status save_findings(const Findings& findings, const ScenarioFlags& flags,
                     console::Console& console) {
  if (!flags.csv.empty()) {
    if (Status saved = save(flags.csv, viewers_csv(findings.runs), console); !saved) return saved;
  }
  if (flags.report.empty()) return {};
  return save(flags.report, report::html(page_of(findings, flags)), console);
}

}  // namespace millrace::study
