#include "millrace/common/flags/edge_flags.h"

#include "millrace/common/policy/registry.h"

namespace millrace::flags {
namespace {

Result<Seconds> parse_idle(std::string_view text) {
  auto idle = parse_duration(text);
  if (!idle || (*idle >= Seconds(2) && *idle <= Seconds(3600))) return idle;
  return Error{ErrorCode::invalid, "give a time from 2s to 1h; players report once a second"};
}

}  // namespace

std::vector<TierFlag> tier_flags() {
  return {
      {"--edge-replication", "RULE", policy::choices(policy::replication_policies()),
       [](TierSettings& tier) { return into(tier.rules.replication, policy::find_replication); }},
      {"--edge-eviction", "RULE", policy::choices(policy::eviction_policies()),
       [](TierSettings& tier) { return into(tier.rules.eviction, policy::find_eviction); }},
      {"--edge-virtual-losses", "", "Also copy a video to an edge when few of its copies are free",
       [](TierSettings& tier) { return into(tier.rules.virtual_losses, parse_switch); }},
      {"--edge-idle", "TIME", "How long a silent viewer keeps its edge (default: 10s)",
       [](TierSettings& tier) { return into(tier.idle, parse_idle); }},
  };
}

void declare(Flags& flags, TierSettings& settings) {
  for (const TierFlag& flag : tier_flags()) {
    flags.setting(flag.name, flag.placeholder, flag.help, flag.into(settings));
  }
}

std::vector<std::string> rule_arguments(const policy::EdgeRules& rules) {
  return {fmt::format("--edge-replication={}", rules.replication->name),
          fmt::format("--edge-eviction={}", rules.eviction->name),
          fmt::format("--edge-virtual-losses={}", rules.virtual_losses)};
}

}  // namespace millrace::flags
