// millrace predict: an estimate of the stall, and two upper bounds on it.
#include "millrace/client/study/commands.h"
#include "millrace/client/study/edge_findings.h"
#include "millrace/client/study/findings.h"
#include "millrace/client/study/measured_servers.h"
#include "millrace/common/base/errors.h"

namespace millrace::study {
namespace {

class PredictCommand : public console::Command {
 public:
  [[nodiscard]] Usage usage() const override {
    return {
        .name = "predict",
        .summary = "Estimate and bound how much a scenario's viewers stall",
        .example =
            "millrace predict docker/scenarios/queueing_model.toml --set load.startup_delay=10s"};
  }

  void declare(Flags& flags) override {
    flags_.declare(flags);
    measured_.declare(flags);
  }

  Status run(console::Console& console) override {
    auto scenario = flags_.read();
    if (!scenario) return scenario.error();
    if (Status taken = measured_.apply(*scenario, console); !taken) return taken;
    const auto world = sim::resolve(*scenario, resolving_on(console));
    if (!world) return world.error();

    // Only a simulation has viewers to list, queues to plot, and bit rates.
    Findings findings{.world = *world};
    Result<sim::Run> run;
    if (!flags_.report.empty() || !flags_.csv.empty() || world->adaptive()) {
      run = sim::simulate(*world, simulating_on(console));
      if (!run) return run.error();
      if (console.stop().stop_requested()) return interrupted();
      findings.runs.push_back({"simulated", &*world, &*run});
    }
    const auto predictions = sim::predict(*world, run ? &*run : nullptr, simulating_on(console));
    if (!predictions) return predictions.error();
    findings.predictions = &*predictions;

    boost::json::object json = to_json(*predictions);
    for (const auto& [key, value] : to_json(*world)) json[key] = value;
    boost::json::object& servers = json["server_utilization"].emplace_object();
    for (std::size_t i = 0; const sim::Server& server : world->servers) {
      servers[server.name] = predictions->utilizations[i++];
    }
    add_edge_prediction(*world, json);
    console.result(json, text_of(findings));
    return save_findings(findings, flags_, console);
  }

 private:
  ScenarioFlags flags_;
  MeasuredServers measured_;
};

}  // namespace

std::unique_ptr<console::Command> predict_command() { return std::make_unique<PredictCommand>(); }

}  // namespace millrace::study
