#include "millrace/common/cluster/router.h"

#include "millrace/common/base/errors.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/policy/admission.h"
#include "millrace/common/records/records.h"

namespace millrace::cluster {
namespace {

constexpr std::size_t max_routed_chunks = 1 << 20;  // For one request.

// Requests that have not reached their server by now never will.
constexpr Seconds longest_flight{0.25};

// Between a ServerLoad and a LoadUpdate, either way.
void copy_changing_parts(const auto& from, auto& to) {
  to.set_up(from.up());
  to.set_reads(from.reads());
  to.set_measured_per_byte_s(from.measured_per_byte_s());
  to.set_measured_per_chunk_s(from.measured_per_chunk_s());
  to.set_wants_probe(from.wants_probe());
}

Seconds wait_for(const proto::RouteRequest& request, std::span<const policy::ShardSource> sources,
                 const proto::ServerLoad& any_holder) {
  const auto& asking = request.newcomer();
  const auto scheduling = policy::find_scheduling(any_holder.scheduling());
  if (!asking.admission() || !scheduling) return Seconds(0);
  policy::NewViewer newcomer{
      .rules = {Seconds(asking.startup_delay_s()), Seconds(asking.buffer_s())},
      .video_length = Seconds(asking.video_length_s()),
      .needed = request.needed(),
      .segment = Seconds(asking.segment_length_s())};
  if (asking.segment_length_s() > 0) newcomer.rules.fetch = policy::Fetch::sequential;
  return policy::admission_wait(newcomer, sources, **scheduling);
}

}  // namespace

void Router::report(const proto::ServerLoad& load, Seconds now, std::uint64_t last_ticket) {
  Entry& entry = servers_[ServerId{load.server().id()}];
  entry.revision = ++revision_;
  if (load.workload_s() > 0 || entry.reported.workload_s() > 0) worked_ = revision_;
  entry.reported = load;
  entry.reported_at = now;
  entry.known_fingerprint.reset();
  std::erase_if(entry.unreported, [&](const Routed& routed) {
    return routed.ticket <= last_ticket || routed.at < now - longest_flight;
  });
  entry.busy_until = now + Seconds(load.workload_s());
  for (const Routed& routed : entry.unreported) entry.busy_until += routed.work;
}

void Router::report(const proto::RouteReply::LoadUpdate& update, Seconds now) {
  const auto found = servers_.find(ServerId{update.server()});
  if (found == servers_.end()) return;
  Entry& entry = found->second;
  copy_changing_parts(update, entry.reported);
  entry.unreported.clear();
  entry.busy_until = now + Seconds(update.workload_s());
}

std::uint32_t Router::Entry::fingerprint() const {
  if (!known_fingerprint) {
    known_fingerprint =
        codec::crc32c(reported.server().SerializeAsString() +
                      reported.throttle().SerializeAsString() + reported.scheduling());
  }
  return *known_fingerprint;
}

void Router::mark_down(ServerId server) {
  Entry& entry = servers_[server];
  entry.reported.set_up(false);
  entry.revision = ++revision_;
}

void Router::add_loads_since(std::uint64_t revision, Seconds now, proto::FollowReply& reply) const {
  reply.set_loads_revision(revision_);
  for (const auto& [id, entry] : servers_) {
    if (entry.revision <= revision) continue;
    if (std::exchange(entry.sent_fingerprint, entry.fingerprint()) != entry.fingerprint()) {
      entry.sent_revision = entry.revision;
    }
    if (entry.sent_revision > revision) *reply.add_servers() = load(id, now);
    proto::FollowReply::Load& news = *reply.add_loads();
    news.set_age_s(static_cast<float>((now - entry.reported_at).count()));
    proto::RouteReply::LoadUpdate& update = *news.mutable_update();
    update.set_server(number_of(id));
    copy_changing_parts(entry.reported, update);
    update.set_workload_s(entry.workload(entry.reported_at).count());
  }
}

void Router::take_loads(const proto::FollowReply& reply, Seconds now) {
  routers_ = reply.routers() > 1 ? reply.routers() : 1;
  for (const proto::ServerLoad& server : reply.servers()) report(server, now, 0);
  for (const proto::FollowReply::Load& news : reply.loads()) {
    const auto found = servers_.find(ServerId{news.update().server()});
    if (found == servers_.end()) continue;
    Entry& entry = found->second;
    copy_changing_parts(news.update(), entry.reported);
    // The server has not counted what was routed since it reported.
    const Seconds reported_at = now - Seconds(news.age_s());
    std::erase_if(entry.unreported, [&](const Routed& routed) { return routed.at < reported_at; });
    entry.busy_until = reported_at + Seconds(news.update().workload_s());
    for (const Routed& routed : entry.unreported) {
      entry.busy_until = std::max(entry.busy_until, routed.at) + routed.work;
    }
  }
}

const proto::ServerLoad* Router::find(ServerId server) const {
  const auto found = servers_.find(server);
  return found == servers_.end() ? nullptr : &found->second.reported;
}

proto::ServerLoad Router::load(ServerId server, Seconds now) const {
  proto::ServerLoad load;
  if (const auto found = servers_.find(server); found != servers_.end()) {
    load = found->second.reported;
    load.set_workload_s(found->second.workload(now).count());
  }
  load.mutable_server()->set_id(number_of(server));
  return load;
}

Seconds Router::workload(ServerId server, Seconds now) const {
  const auto found = servers_.find(server);
  return found == servers_.end() ? Seconds(0) : found->second.workload(now);
}

std::uint32_t Router::fingerprint(ServerId server) const {
  const auto found = servers_.find(server);
  return found == servers_.end() ? 0 : found->second.fingerprint();
}

void Router::add_loads(const proto::RouteRequest& request, Seconds now,
                       proto::RouteReply& reply) const {
  for (const auto& holder : request.holders()) {
    const auto found = servers_.find(ServerId{holder.server()});
    if (found == servers_.end() || found->second.fingerprint() != holder.fingerprint()) {
      *reply.add_holders() = load(ServerId{holder.server()}, now);
      continue;
    }
    const Entry& entry = found->second;
    proto::RouteReply::LoadUpdate& update = *reply.add_updates();
    update.set_server(holder.server());
    copy_changing_parts(entry.reported, update);
    update.set_workload_s(entry.workload(now).count());
  }
}

Result<proto::RouteReply> Router::route(const proto::RouteRequest& request, Among among,
                                        Seconds now) {
  const auto routing = policy::find_routing(request.routing());
  if (!routing) return routing.error();
  if (request.needed() == 0 || request.holders_size() > static_cast<int>(Code::max_width) ||
      std::uint64_t{request.needed()} * request.stripes_size() > max_routed_chunks) {
    return Error{ErrorCode::invalid, "the request to route is out of bounds"};
  }
  std::vector<policy::ShardSource> sources;
  std::vector<Entry*> entries;
  sources.reserve(request.holders_size());
  entries.reserve(request.holders_size());
  for (const auto& holder : request.holders()) {
    const auto found = servers_.find(ServerId{holder.server()});
    if (found == servers_.end()) continue;
    Entry& entry = found->second;
    if (among == Among::servers_up && !entry.reported.up()) continue;
    sources.push_back(
        {.shard = holder.shard(),
         .throttle = records::speed_of(entry.reported),
         .workload = entry.workload(now),
         .planned_access = holder.planned_access() > 0 ? std::min(holder.planned_access(), 1.0) : 0,
         .reads = entry.reported.reads() + entry.unreported.size(),
         .throttled = !records::throttle_of(entry.reported.throttle()).unlimited()});
    entries.push_back(&entry);
  }
  if (sources.size() < request.needed()) {
    return Error{ErrorCode::not_found, "too few of the holders are up"};
  }

  policy::assume_unknown_speeds(sources,
                                request.stripes().empty() ? 0 : request.stripes(0).chunk_bytes());

  proto::RouteReply reply;
  reply.set_wait_s(wait_for(request, sources, entries[0]->reported).count());
  if (reply.wait_s() > 0) return reply;
  reply.set_ticket(next_ticket_++);
  const std::vector<policy::ShardSource> before = sources;
  std::vector<std::size_t> kept(request.kept().begin(), request.kept().end());
  for (const auto& stripe : request.stripes()) {
    for (const std::size_t i : stripe_router_.choose(**routing, sources, request.needed(),
                                                     stripe.chunk_bytes(), stripe.draw(), kept)) {
      reply.add_shards(static_cast<std::uint32_t>(sources[i].shard));
      sources[i].workload += sources[i].throttle.work(stripe.chunk_bytes()) * routers_;
    }
  }
  reply.mutable_kept()->Add(kept.begin(), kept.end());
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (sources[i].workload == before[i].workload) continue;
    auto& unreported = entries[i]->unreported;
    while (!unreported.empty() && unreported[0].at < now - longest_flight) unreported.pop_front();
    unreported.push_back({reply.ticket(), now, sources[i].workload - before[i].workload});
    // A server at a site may be several of the sources.
    entries[i]->busy_until = std::max(entries[i]->busy_until, now) + unreported.back().work;
  }
  return reply;
}

}  // namespace millrace::cluster
