#include "millrace/client/study/comparison.h"

#include <algorithm>
#include <array>
#include <set>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/policy/registry.h"

namespace millrace::study {
namespace {

constexpr auto keys_in_the_name = std::to_array<std::string_view>(
    {"policy.routing=", "policy.scheduling=", "edge.replication=", "edge.eviction=",
     "edge.virtual_losses=", "load.abr=", "policy.guidance="});

// A comma inside a list or a table parts nothing.
std::vector<std::string_view> parts_of(std::string_view change) {
  std::vector<std::string_view> parts;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < change.size(); ++i) {
    if (change[i] == '[' || change[i] == '{') ++depth;
    if (change[i] == ']' || change[i] == '}') --depth;
    if (change[i] != ',' || depth > 0) continue;
    parts.push_back(trim(change.substr(start, i - start)));
    start = i + 1;
  }
  parts.push_back(trim(change.substr(start)));
  return parts;
}

// What tells this scenario's policies from the first one's.
std::string name_beside(const sim::Scenario& first, const sim::Scenario& scenario,
                        std::span<const std::string> overrides) {
  const bool edges = scenario.edge.count > 0;
  std::string name = edges ? scenario.edge.rules.name() : "";
  const auto add = [&](std::string_view part) {
    name.append(name.empty() ? "" : ", ").append(part);
  };
  if (!scenario.catalog.ladder.empty() || scenario.load.rules.abr != first.load.rules.abr) {
    add(scenario.load.rules.abr->name);
  }
  if (name.empty() || scenario.policy.routing != first.policy.routing)
    add(scenario.policy.routing->name);
  if (scenario.policy.guidance) add("guidance");
  if (scenario.policy.scheduling->overtakes ||
      scenario.policy.scheduling != first.policy.scheduling) {
    add(scenario.policy.scheduling->name);
  }
  for (const std::string& change : overrides) {
    const auto sets = [&](std::string_view key) { return change.starts_with(key); };
    if (std::ranges::any_of(keys_in_the_name, sets)) continue;
    name += ", " + change.substr(change.rfind('.', change.find('=')) + 1);
  }
  return name;
}

}  // namespace

void Comparison::declare(Flags& flags) {
  flags.option("--compare", "POLICY",
               "Also try this routing, scheduling, edge or bit-rate rule, guidance or KEY=VALUE, "
               "or several joined by commas; may "
               "be repeated",
               into(changes), Occurs::repeated);
}

Result<Variants> Comparison::resolve(const ScenarioFlags& flags, const sim::Scenario& scenario,
                                     console::Console& console) const {
  Variants variants{.names = {name_beside(scenario, scenario, {})}, .worlds = {}};
  std::vector scenarios{scenario};
  for (const std::string& change : changes) {
    const auto more = overrides_in(change, scenario.edge.count > 0);
    if (!more) return more.error().within("--compare");
    ScenarioFlags changed = flags;
    changed.overrides.insert(changed.overrides.end(), more->begin(), more->end());
    auto variant = changed.read();
    if (!variant) return variant.error().within("--compare " + quote(change));
    variant->servers.measured = scenario.servers.measured;
    variants.names.push_back(name_beside(scenario, *variant, *more));
    scenarios.push_back(std::move(*variant));
  }
  sim::ResolveOptions options = resolving_on(console);
  std::set<std::string> said;  // The variants share their trace, and its notes.
  options.notice = [&](std::string_view line) {
    if (said.emplace(line).second) console.notice(line);
  };
  for (const sim::Scenario& each : scenarios) {
    auto world = sim::resolve(each, options);
    if (!world) return world.error();
    variants.worlds.push_back(std::move(*world));
  }
  return variants;
}

Result<std::vector<std::string>> overrides_in(std::string_view change, bool with_edges) {
  std::vector<std::string> overrides;
  for (const std::string_view part : parts_of(change)) {
    if (with_edges && part == "virtual-losses") {
      overrides.emplace_back("edge.virtual_losses=true");
      continue;
    }
    if (part == "guidance") {
      overrides.emplace_back("policy.guidance=true");
      continue;
    }
    std::string_view key;
    if (policy::find_abr(part)) key = "load.abr=";
    if (policy::find_routing(part)) key = "policy.routing=";
    if (policy::find_scheduling(part)) key = "policy.scheduling=";
    if (with_edges && policy::find_replication(part)) key = "edge.replication=";
    if (with_edges && policy::find_eviction(part)) key = "edge.eviction=";
    if (key.empty() && part.find('=') == std::string_view::npos) {
      std::vector<std::string_view> names = policy::names_of(policy::routing_policies());
      std::ranges::copy(policy::names_of(policy::scheduling_policies()), std::back_inserter(names));
      std::ranges::copy(policy::names_of(policy::abr_rules()), std::back_inserter(names));
      names.emplace_back("guidance");
      if (with_edges) {
        std::ranges::copy(policy::names_of(policy::replication_policies()),
                          std::back_inserter(names));
        std::ranges::copy(policy::names_of(policy::eviction_policies()), std::back_inserter(names));
        names.emplace_back("virtual-losses");
      }
      return make_error(ErrorCode::invalid, "{} is neither a policy nor KEY=VALUE; {}", quote(part),
                        suggest(part, names));
    }
    std::string assignment = fmt::format("{}{}", key, part);
    if (!key.empty() &&
        std::ranges::any_of(overrides, [&](auto& other) { return other.starts_with(key); })) {
      return make_error(ErrorCode::invalid,
                        "{} names two policies of one kind; give each a --compare of its own",
                        quote(change));
    }
    overrides.push_back(std::move(assignment));
    if (key == "edge.eviction=") overrides.emplace_back("edge.replication=adaptive");
  }
  return overrides;
}

}  // namespace millrace::study
