// The calls that keep a cluster safe. The coordinator does the work, and these wait for it.
#include "millrace/client/api/state.h"
#include "millrace/client/connection/progress_timeout.h"

namespace millrace {
namespace {

constexpr Seconds between_questions{0.1};
constexpr Seconds longest_recovery = std::chrono::hours(24);

std::vector<std::string> as_strings(const google::protobuf::RepeatedPtrField<std::string>& texts) {
  return {texts.begin(), texts.end()};
}

double share(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? 1 : static_cast<double>(part) / static_cast<double>(whole);
}

Task<Result<proto::ScrubReply>> follow_scrub(cluster::Cluster& cluster,
                                             const ScrubOptions& options) {
  proto::ScrubRequest request;
  request.set_video(options.video);
  request.set_server(options.server);
  for (request.set_start(true);; request.set_start(false)) {
    auto reply = co_await cluster.ask(proto::scrub, request);
    if (!reply || reply->done()) co_return reply;
    const std::uint64_t checked = reply->sound() + reply->damaged() + reply->unreached();
    if (options.on_progress) {
      options.on_progress(checked < reply->shards() ? "scrubbing" : "repairing",
                          share(checked, reply->shards()));
    }
    co_await net::sleep_for(between_questions);
  }
}

proto::DrainRequest drain_request(const std::string& server, proto::DrainRequest::Action action) {
  proto::DrainRequest request;
  request.set_server(server);
  request.set_action(action);
  return request;
}

Task<Result<Drained>> follow_drain(cluster::Cluster& cluster, std::string server,
                                   const DrainOptions& options) {
  auto reply =
      co_await cluster.ask(proto::drain, drain_request(server, proto::DrainRequest::START));
  if (!reply) co_return reply.error();
  Drained drained{.shards = reply->shards_left(), .shards_left = reply->shards_left()};
  for (connection::ProgressTimeout patience; options.wait && drained.shards_left > 0;) {
    co_await net::sleep_for(between_questions);
    reply = co_await cluster.ask(proto::drain, drain_request(server, proto::DrainRequest::ASK));
    if (!reply) co_return reply.error().within("the drain goes on, and cannot be followed");
    if (!reply->draining()) co_return Error{ErrorCode::failed, "the drain has been cancelled"};
    drained.shards_left = reply->shards_left();
    if (patience.runs_out(reply->shards_left(), reply->obstacle(), steady_now())) {
      co_return make_error(ErrorCode::failed,
                           "the drain is held up, and will go on when it can: {}",
                           reply->obstacle());
    }
    if (options.on_progress) {
      options.on_progress("draining", 1 - share(drained.shards_left, drained.shards));
    }
  }
  co_return drained;
}

}  // namespace

Result<Scrubbed> Client::scrub(const ScrubOptions& options) {
  const auto reply = state_->finish(follow_scrub(state_->session.cluster(), options));
  if (!reply) return reply.error();
  Scrubbed scrubbed{.shards = reply->shards() - reply->unreached(),
                    .bytes = reply->bytes_read(),
                    .damaged = reply->damaged(),
                    .unreached = reply->unreached(),
                    .unreached_servers = as_strings(reply->unreached_servers())};
  for (const auto& finding : reply->findings()) {
    scrubbed.findings.push_back({finding.video(), finding.shard(), finding.server(),
                                 finding.problem(), finding.repaired()});
  }
  return scrubbed;
}

Result<Drained> Client::drain(const std::string& server, const DrainOptions& options) {
  return state_->finish(follow_drain(state_->cluster(), server, options));
}

Status Client::cancel_drain(const std::string& server) {
  const auto reply = state_->ask(proto::drain, drain_request(server, proto::DrainRequest::CANCEL));
  return reply ? Status() : reply.error();
}

Status Client::forget(const std::string& server) {
  const auto reply = state_->ask(proto::drain, drain_request(server, proto::DrainRequest::FORGET));
  return reply ? Status() : reply.error();
}

Result<Recovered> Client::recover(const RecoverOptions& options) {
  proto::RecoverRequest request;
  request.set_dry_run(options.dry_run);
  const auto reply = state_->ask(proto::recover, request, {.timeout = longest_recovery});
  if (!reply) return reply.error();
  Recovered recovered{.videos = reply->recovered(),
                      .removed = reply->removed(),
                      .names = as_strings(reply->names()),
                      .renamed = as_strings(reply->renamed()),
                      .unreached_servers = as_strings(reply->unreached_servers())};
  for (const auto& each : reply->incomplete()) {
    recovered.incomplete.push_back({each.name(), each.shards(), each.needed()});
  }
  return recovered;
}

}  // namespace millrace
