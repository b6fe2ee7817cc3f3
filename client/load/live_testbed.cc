#include "millrace/client/load/live_testbed.h"

#include "millrace/client/player/prediction.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/records.h"
#include "millrace/common/sim/edge_world.h"

namespace millrace::load {

Status LiveTestbed::find_servers(double speed) {
  const auto status = ask(proto::status, {});
  if (!status) return status.error();
  google::protobuf::RepeatedPtrField<proto::ServerLoad> loads;
  for (const proto::ServerState& state : status->servers()) {
    if (!records::serves_viewers(state)) continue;
    *loads.Add() = state.load();
    ids_.push_back(ServerId{state.load().server().id()});
    servers_.push_back(player::to_simulated(state.load(), speed));
    servers_.back().initial_workload = {};  // It will have gone by the time the viewers come.
  }
  cluster().learn(loads);
  auto edges = finish(edges_.find(speed));
  if (!edges) return edges.error();
  edge_servers_ = std::move(*edges);
  return {};
}

Result<sim::World> LiveTestbed::world_for(const sim::Scenario& scenario, Catalog& catalog) {
  console_.notice(fmt::format(
      "Using the running cluster's {}, with their own rates and scheduling, in place of the "
      "scenario's.",
      count_of(servers_.size(), "server")));
  sim::EdgeServers edges = edge_servers_;
  edges.start = scenario.edge.start;
  edges.seed = sim::make_edges(scenario).seed;
  if (!edges.empty() || scenario.edge.count > 0) {
    console_.notice(fmt::format("It has {}, under the rule {}.",
                                count_of(edges.servers.size(), "edge"), edges.rules.name()));
  }
  auto videos = videos_for(scenario, catalog);
  if (!videos) return videos.error();
  auto world = sim::populate(scenario, servers_, std::move(*videos), std::move(edges));
  if (!world) return world;
  for (const std::string& note : world->trace_notes) console_.notice(note);
  return world;
}

Result<std::vector<sim::Video>> LiveTestbed::videos_for(const sim::Scenario& scenario,
                                                        Catalog& catalog) {
  if (!scenario.catalog.stored) return sim::make_videos(scenario, servers_.size());
  auto records = list_videos();
  if (!records) return records.error();
  return finish(catalog.open_stored(std::move(*records)));
}

}  // namespace millrace::load
