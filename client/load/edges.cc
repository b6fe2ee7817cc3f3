#include "millrace/client/load/edges.h"

#include "millrace/client/player/prediction.h"
#include "millrace/common/records/records.h"
#include "millrace/common/sim/edge_world.h"

namespace millrace::load {
namespace {

constexpr Seconds between_looks{0.05};
constexpr Seconds longest_standstill{120};
constexpr Seconds time_for_a_heartbeat{0.7};

bool is_unsettled(const proto::EdgeStatusReply::Edge& edge) {
  const proto::ServerLoad& load = edge.state().load();
  return load.up() && !load.server().draining() && (!edge.open() || edge.arriving() > 0);
}

}  // namespace

Task<Result<sim::EdgeServers>> Edges::find(double speed) {
  const auto status = co_await when_settled();
  if (!status) co_return status.error();
  sim::EdgeServers edges{.rules = {.virtual_losses = status->virtual_losses()}};
  if (const auto rule = policy::find_replication(status->replication()))
    edges.rules.replication = *rule;
  if (const auto rule = policy::find_eviction(status->eviction())) edges.rules.eviction = *rule;
  for (const auto& edge : status->edges()) {
    if (!edge.open()) continue;
    ids_.push_back(ServerId{edge.state().load().server().id()});
    edges.servers.push_back(player::to_simulated(edge.state().load(), speed));
    edges.servers.back().initial_workload = {};
    edges.sizes.push_back(records::edge_size_of(edge.state()));
  }
  co_return edges;
}

Task<Status> Edges::prepare(const sim::World& world, const Catalog& catalog) {
  if (ids_.empty()) co_return Status();
  if (world.edges.first_plan() != nullptr) {
    const policy::Holdings planned = sim::first_holdings(world);
    proto::PlanEdgesRequest request;
    for (std::size_t i = 0; i < ids_.size(); ++i) {
      auto& edge = *request.add_edges();
      edge.set_server(number_of(ids_[i]));
      for (const policy::Holdings::Copy& copy : planned.edges()[i].copies) {
        if (const auto& video = catalog.entry(copy.video).video)
          edge.add_videos(video->record.name());
      }
    }
    const auto taken = co_await cluster_.ask(proto::plan_edges, request);
    if (!taken) co_return taken.error().within("cannot fill the edges");
  }
  const auto status = co_await when_settled();
  if (!status) co_return status.error();
  noted_ = at_start_ = status->total();
  co_return Status();
}

Task<Status> Edges::note_copies(Seconds now, sim::Run& run) {
  if (ids_.empty()) co_return Status();
  const auto status = co_await cluster_.ask(proto::edge_status, {}, {.timeout = Seconds(2)});
  if (!status) co_return status.error();
  if (status->total().seconds() < noted_.seconds()) noted_ = at_start_ = {};  // It is a new leader.
  const auto news =
      records::counts_between(std::exchange(noted_, status->total()), status->total());
  if (news.copies() > 0) run.copied.push_back({now, news.copies(), news.copied_bytes()});
  co_return Status();
}

Task<Result<proto::EdgeCounts>> Edges::conclude(const sim::World& world, const Catalog& catalog,
                                                sim::Run& run) {
  co_await net::sleep_for(time_for_a_heartbeat);
  const Seconds end = run.viewings.empty() ? Seconds(0) : run.viewings.back().arrival;
  if (const Status noted = co_await note_copies(end, run); !noted) co_return noted.error();
  proto::EdgeStatusRequest request;
  request.set_videos(sim::max_videos);
  const auto status = co_await cluster_.ask(proto::edge_status, request);
  if (!status) co_return status.error();
  std::map<std::string, std::size_t> copies;
  for (const auto& video : status->videos()) copies[video.name()] = video.copies();
  for (std::size_t i = 0; i < world.videos.size(); ++i) {
    const auto& video = catalog.entry(i).video;
    run.edge_copies.push_back(video ? copies[video->record.name()] : 0);
  }
  co_return records::counts_between(at_start_, noted_);
}

// Waits until every edge that is up has been taken stock of, and has its copies.
Task<Result<proto::EdgeStatusReply>> Edges::when_settled() {
  Seconds moved = steady_now();
  for (std::uint64_t copies = 0;; co_await net::sleep_for(between_looks)) {
    auto status = co_await cluster_.ask(proto::edge_status, {});
    if (!status || std::ranges::none_of(status->edges(), is_unsettled)) co_return status;
    if (std::exchange(copies, status->total().copies()) != status->total().copies())
      moved = steady_now();
    if (steady_now() > moved + longest_standstill) {
      co_return Error{ErrorCode::failed,
                      "the edges do not finish their copies; 'millrace edges' shows which"};
    }
  }
}

}  // namespace millrace::load
