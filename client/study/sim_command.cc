// millrace sim: plays a scenario's viewers against simulated servers.
#include "millrace/client/study/commands.h"
#include "millrace/client/study/comparison.h"
#include "millrace/client/study/edge_findings.h"
#include "millrace/client/study/findings.h"
#include "millrace/client/study/measured_servers.h"
#include "millrace/common/base/errors.h"

namespace millrace::study {
namespace {

class SimCommand : public console::Command {
 public:
  [[nodiscard]] Usage usage() const override {
    return {
        .name = "sim",
        .summary = "Simulate a scenario, and say how much its viewers stall",
        .example =
            "millrace sim docker/scenarios/demo.toml --set load.utilization=0.7 --compare fixed"};
  }

  void declare(Flags& flags) override {
    flags_.declare(flags);
    measured_.declare(flags);
    comparison_.declare(flags);
  }

  Status run(console::Console& console) override {
    auto scenario = flags_.read();
    if (!scenario) return scenario.error();
    if (Status taken = measured_.apply(*scenario, console); !taken) return taken;
    const auto variants = comparison_.resolve(flags_, *scenario, console);
    if (!variants) return variants.error();
    const auto runs = simulate_all(variants->worlds, console);
    if (!runs) return runs.error();

    const bool alone = runs->size() == 1;
    Findings findings{.world = variants->worlds.front()};
    boost::json::array policies;
    for (std::size_t i = 0; i < runs->size(); ++i) {
      const sim::World& world = variants->worlds[i];
      const std::string& name = variants->names[i];
      const auto overloaded = sim::overloaded_servers(world);
      if (!overloaded) return overloaded.error();
      findings.runs.push_back({alone ? "simulated" : name, &world, &(*runs)[i]});
      if (!overloaded->empty() && !world.admission) {
        findings.notes.push_back((alone ? "" : name + ": ") + describe_overload(*overloaded));
      }
      boost::json::object policy = to_json(sim::summarize(world, (*runs)[i]));
      for (const auto& [key, value] : to_json(world)) policy[key] = value;
      add_edge_figures(world, (*runs)[i], policy);
      policy["overloaded"] = to_json(*overloaded);
      policy["policy"] = name;
      policies.push_back(std::move(policy));
    }
    boost::json::object json = policies.front().as_object();
    if (!alone) json["policies"] = std::move(policies);
    console.result(json, text_of(findings));

    if (Status saved = save_findings(findings, flags_, console); !saved) return saved;
    return console.stop().stop_requested() ? interrupted() : Status();
  }

 private:
  ScenarioFlags flags_;
  MeasuredServers measured_;
  Comparison comparison_;
};

}  // namespace

std::unique_ptr<console::Command> sim_command() { return std::make_unique<SimCommand>(); }

}  // namespace millrace::study
