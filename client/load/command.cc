#include "millrace/client/load/command.h"

#include "millrace/client/load/experiment.h"
#include "millrace/client/study/edge_findings.h"
#include "millrace/client/study/findings.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/records/edge_status_json.h"
#include "millrace/common/sim/system.h"

namespace millrace::load {
namespace {

// For viewers who ask for whole videos at once.
std::string describe_downloads(const Measurement& measured) {
  const auto mean = [&](const sim::Run& run) {
    return report::format_figure(sim::summarize(measured.world, run).mean_download.value);
  };
  return fmt::format("A whole video took {} s to arrive on average, and {} s in the simulator.",
                     mean(measured.run), mean(measured.simulated));
}

class LoadCommand : public console::Command {
  [[nodiscard]] Usage usage() const override {
    return {"load", "Play a scenario's viewers against a real cluster, beside their simulation",
            "millrace load docker/scenarios/demo.toml --set load.viewers=500 --report load.html"};
  }

  void declare(Flags& flags) override {
    scenario_.declare(flags);
    cluster_.declare(flags);
  }

  Status run(console::Console& console) override {
    const auto scenario = scenario_.read();
    if (!scenario) return scenario.error();
    const auto measured = measure(*scenario, cluster_, console);
    if (!measured) return measured.error();
    const sim::World& world = measured->world;
    const bool has_formula = sim::beyond_the_model(world).empty();
    const auto predictions = has_formula ? sim::predict(world) : Result<sim::Predictions>();

    study::Findings findings{
        .world = world,
        .runs = {{"measured", &world, &measured->run}, {"simulated", &world, &measured->simulated}},
        .predictions = predictions ? &*predictions : nullptr};
    if (const auto overloaded = sim::overloaded_servers(world);
        !has_formula && overloaded && !overloaded->empty()) {
      findings.notes.push_back(study::describe_overload(*overloaded));
    }
    if (world.rules.buffer == forever && sim::summarize(world, measured->run).anyone_played()) {
      findings.notes.push_back(describe_downloads(*measured));
    }
    if (!measured->first_failure.empty()) {
      findings.notes.push_back("The first viewer to fail: " + measured->first_failure + ".");
    }
    const auto complaint = measured->pace.complaint();
    if (complaint) {
      findings.notes.push_back(fmt::format(
          "THE MEASUREMENT IS VOID. This machine could not keep the scenario's pace: in scenario "
          "time, {}. Lower the speed, as with --set speed={:g}.",
          *complaint, world.speed / 4));
    }

    boost::json::object json = study::to_json(world);
    json["measured"] = study::to_json(sim::summarize(world, measured->run));
    json["simulated"] = study::to_json(sim::summarize(world, measured->simulated));
    study::add_edge_figures(world, measured->run, json["measured"].as_object());
    study::add_edge_figures(world, measured->simulated, json["simulated"].as_object());
    if (measured->edge_counts) json["edge_counts"] = records::to_json(*measured->edge_counts);
    json["kept_pace"] = !complaint;
    json["worst_lag_s"] = measured->pace.worst_lag().count();
    json["most_viewers_at_once"] = measured->most_at_once;
    json["interrupted"] = console.stop().stop_requested();
    json["notes"] = study::to_json(findings.notes);
    console.result(json, study::text_of(findings));
    if (complaint) console.notice("warning: the machine could not keep pace; the result is void");

    if (Status saved = study::save_findings(findings, scenario_, console); !saved) return saved;
    return console.stop().stop_requested() ? interrupted() : Status();
  }

  study::ScenarioFlags scenario_;
  console::ClusterFlags cluster_;
};

}  // namespace

std::unique_ptr<console::Command> load_command() { return std::make_unique<LoadCommand>(); }

}  // namespace millrace::load
