#include "millrace/coordinator/servers/membership.h"

#include <cmath>

#include "millrace/common/base/log.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds silence_means_down{3};
constexpr Seconds watch_interval{0.25};
constexpr Seconds time_to_report{1};

// Fresh loads make for good routing, so busy servers report as often as the coordinator can bear.
constexpr Seconds shortest_busy_interval{0.05};
constexpr double heartbeats_a_second = 4000;

Status check_report(const proto::ServerLoad& load) {
  const proto::Throttle& throttle = load.throttle();
  for (const double seconds :
       {load.workload_s(), throttle.shift_s(), throttle.per_byte_s(), throttle.exponential_mean_s(),
        double{load.measured_per_byte_s()}, double{load.measured_per_chunk_s()}}) {
    if (!std::isfinite(seconds) || seconds < 0) {
      return Error{ErrorCode::invalid, "the heartbeat has a time that cannot be"};
    }
  }
  return {};
}

}  // namespace

Membership::Membership(net::Loop& loop, Catalog& catalog, cluster::Router& router)
    : catalog_(catalog), router_(router) {
  for (const auto& [id, server] : catalog.servers()) add_as_down(server);
  loop.spawn(keep_watch());
}

Task<Result<proto::HeartbeatReply>> Membership::heartbeat(const proto::HeartbeatRequest& request,
                                                          rpc::ConnectionId connection) {
  const proto::Server& server = request.state().load().server();
  const ServerId id{server.id()};
  if (const Status sound = check_report(request.state().load()); !sound) co_return sound.error();
  const bool is_new = !up(id) || members_[id].connection != connection;
  if (is_new) {
    const Status enrolled =
        co_await register_server(server, ClusterId{request.cluster()}, connection);
    if (!enrolled) co_return enrolled.error();
  }
  Member& member = members_[id];
  const bool found_damage = request.state().damage_found() != member.state.damage_found();
  member.last_heard = steady_now();
  member.state = request.state();
  member.state.mutable_load()->set_up(true);
  *member.state.mutable_load()->mutable_server() = catalog_.servers().at(id);
  router_.report(member.state.load(), member.last_heard, request.last_ticket());
  if (is_new || found_damage) {
    for (const auto& listener : on_store_change) listener(id);
  }

  proto::HeartbeatReply reply;
  reply.set_cluster(number_of(catalog_.cluster()));
  reply.set_busy_interval_s(std::max(shortest_busy_interval.count(),
                                     static_cast<double>(members_.size()) / heartbeats_a_second));
  co_return reply;
}

Task<Status> Membership::register_server(proto::Server server, ClusterId cluster,
                                         rpc::ConnectionId connection) {
  if (Status named = check_name("server", server.name()); !named) co_return named;
  if (const auto address = net::parse_address(server.address()); !address) {
    co_return address.error();
  }
  const auto lock = co_await registering_.lock();
  if (cluster != ClusterId{}) {
    if (Status ours = co_await catalog_.accept_cluster(cluster); !ours) co_return ours;
  }
  const auto before = catalog_.servers().find(ServerId{server.id()});
  const bool is_known = before != catalog_.servers().end();
  server.set_replaced(false);
  server.set_pool(is_known ? before->second.pool() : 0);
  server.set_draining(is_known && before->second.draining());
  server.set_filling(is_known ? before->second.filling()
                              : !server.edge() && !catalog_.videos().empty());
  std::vector<proto::Server> changed{server};
  for (const auto& [id, known] : catalog_.servers()) {
    const bool same_store = known.id() == server.id();
    if (!same_store && (known.name() != server.name() || known.replaced())) continue;
    if (up(id) && known.address() != server.address()) {
      co_return make_error(ErrorCode::already_exists, "{} at {} has the same {}",
                           quote(known.name()), known.address(),
                           same_store ? "store id, so one folder is a copy of the other"
                                      : "name; give this server another --name");
    }
    if (!same_store) changed.emplace_back(known).set_replaced(true);
  }
  // A new leader hears from every server at once, and hardly any has changed.
  if (!is_known || changed.size() > 1 ||
      before->second.SerializeAsString() != server.SerializeAsString()) {
    if (Status saved = co_await catalog_.save_servers(changed); !saved) co_return saved;
  }
  for (const proto::Server& old : std::span(changed).subspan(1)) {
    log::warning("{} has a new store, so the shards of its old one are gone", old.name());
    add_as_down(old);
  }
  log::info("{} is up at {}", server.name(), server.address());
  members_[ServerId{server.id()}].connection = connection;
  by_connection_.emplace(connection, ServerId{server.id()});
  ++revision_;
  came_up_.notify();
  co_return Status();
}

void Membership::on_close(rpc::ConnectionId connection) {
  while (const auto entry = by_connection_.extract(connection)) {
    const ServerId id = entry.mapped();
    if (up(id) && members_[id].connection == connection) mark_down(id, "its connection closed");
  }
}

bool Membership::up(ServerId server) const {
  const auto found = members_.find(server);
  return found != members_.end() && found->second.connection;
}

Seconds Membership::down_since(ServerId server) const {
  const auto found = members_.find(server);
  if (found == members_.end()) return started_;
  return found->second.connection ? forever : found->second.down_since;
}

const proto::ServerState* Membership::state(ServerId server) const {
  return up(server) ? &members_.at(server).state : nullptr;
}

Result<ServerId> Membership::named(std::string_view name) const {
  for (const auto& [id, server] : catalog_.servers()) {
    if (server.name() == name && !server.replaced()) return id;
  }
  return make_error(ErrorCode::not_found,
                    "there is no server called {}; 'millrace status' lists them", quote(name));
}

Task<Status> Membership::update(ServerId server, std::function<void(proto::Server&)> edit) {
  const auto lock = co_await registering_.lock();
  if (!catalog_.servers().contains(server)) co_return Status();
  proto::Server record = catalog_.servers().at(server);
  edit(record);
  co_return co_await catalog_.save_servers({record});
}

Task<Status> Membership::forget(ServerId server) {
  const auto lock = co_await registering_.lock();
  if (up(server)) co_return Status();
  Status forgotten = co_await catalog_.forget_server(server);
  if (forgotten) members_.erase(server);
  co_return forgotten;
}

std::vector<proto::ServerState> Membership::states() const {
  std::vector<proto::ServerState> states;
  for (const auto& [id, member] : members_) {
    proto::ServerLoad load = router_.load(id, steady_now());
    const auto record = catalog_.servers().find(id);
    if (record == catalog_.servers().end() || record->second.replaced()) continue;
    *load.mutable_server() = record->second;
    *states.emplace_back(member.state).mutable_load() = std::move(load);
  }
  std::ranges::sort(states, comes_before,
                    [](const auto& state) -> auto& { return state.load().server().name(); });
  return states;
}

Task<> Membership::settled() {
  const auto awaited = [&](const auto& entry) {
    return !entry.second.replaced() && !up(entry.first);
  };
  const Seconds until = started_ + time_to_report;
  while (steady_now() < until && std::ranges::any_of(catalog_.servers(), awaited)) {
    co_await came_up_.wait(until);
  }
}

void Membership::add_as_down(const proto::Server& server) {
  Member& member = members_[ServerId{server.id()}] = {};
  member.down_since = steady_now();
  ++revision_;
  *member.state.mutable_load()->mutable_server() = server;
  router_.report(member.state.load(), steady_now(), 0);
}

void Membership::mark_down(ServerId server, std::string_view why) {
  Member& member = members_[server];
  member.connection.reset();
  member.down_since = steady_now();
  ++revision_;
  member.state.set_queued_chunks(0);
  router_.mark_down(server);
  log::warning("{} is down: {}", member.state.load().server().name(), why);
}

Task<> Membership::keep_watch() {
  while (true) {
    const Seconds before = steady_now();
    co_await net::sleep_for(watch_interval);
    const Seconds we_stood_still = steady_now() - before - watch_interval;  // Not their silence.
    for (auto& [id, member] : members_) {
      if (we_stood_still > watch_interval) member.last_heard += we_stood_still;
      if (member.connection && steady_now() - member.last_heard > silence_means_down) {
        mark_down(id, "its heartbeats stopped");
      }
    }
  }
}

}  // namespace millrace::coordinator
