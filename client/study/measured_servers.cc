#include "millrace/client/study/measured_servers.h"

#include "millrace/client/connection/connection.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/records.h"

namespace millrace::study {

void MeasuredServers::declare(Flags& flags) {
  flags.toggle("--measured", "Take [servers] from a running cluster; see 'millrace calibrate'",
               wanted_);
  cluster_.declare(flags);
}

Status MeasuredServers::apply(sim::Scenario& scenario, console::Console& console) const {
  if (!wanted_) return {};
  auto target =
      connection::Target::find(cluster_.folder(), cluster_.coordinator(), cluster_.sources());
  if (!target) return target.error();
  const auto status =
      connection::Connection(std::move(*target), console.stop()).ask(proto::status, {});
  if (!status) return status.error();

  std::size_t unmeasured = 0;
  for (const proto::ServerState& state : status->servers()) {
    if (!records::serves_viewers(state)) continue;
    const policy::Throttle speed = records::speed_of(state.load());
    if (!state.has_measured_bytes_per_s()) ++unmeasured;
    if (!state.has_measured_bytes_per_s() &&
        records::throttle_of(state.load().throttle()).unlimited()) {
      return make_error(ErrorCode::failed,
                        "{} has not measured its link yet; run 'millrace calibrate' first",
                        quote(state.load().server().name()));
    }
    scenario.servers.measured.emplace_back(state.load().server().name(), speed);
  }
  if (scenario.servers.measured.empty()) {
    return Error{ErrorCode::failed, "no chunk server is up; start some"};
  }
  console.notice(fmt::format("Using the running cluster's {} in place of the scenario's.",
                             count_of(scenario.servers.measured.size(), "server")));
  if (unmeasured > 0) {
    console.notice(fmt::format(
        "warning: only the throttle is known of {}; 'millrace calibrate' measures the links.",
        count_of(unmeasured, "server")));
  }
  if (scenario.speed != 1) {
    console.notice(fmt::format(
        "The scenario runs at {:g} times real speed, so each viewer takes {:g} times its bit rate. "
        "For viewers in real time, add --set speed=1.",
        scenario.speed, scenario.speed));
  }
  return {};
}

}  // namespace millrace::study
