// The calls that keep a cluster safe. The coordinator does the work, and these wait for it.
#include "millrace/client/api/state.h"
#include "millrace/client/connection/progress_timeout.h"
#include "millrace/common/records/records.h"

namespace millrace {
namespace {

constexpr Seconds between_questions{0.1};
constexpr Seconds longest_recovery = std::chrono::hours(24);

std::vector<std::string> as_strings(const google::protobuf::RepeatedPtrField<std::string>& texts) {
  return {texts.begin(), texts.end()};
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
    if (!reply)
      co_return reply.error().within("the drain continues, but its progress cannot be read");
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

Task<Status> follow_recode(cluster::Cluster& cluster, proto::RecodeRequest request,
                           std::uint64_t shards, const RecodeOptions& options) {
  request.set_start(true);
  auto reply = co_await cluster.ask(proto::recode, request);
  request.set_start(false);
  for (connection::ProgressTimeout patience; reply && options.wait && !reply->done();) {
    if (patience.runs_out(reply->shards_left(), reply->obstacle(), steady_now())) {
      co_return make_error(ErrorCode::failed,
                           "the recode is held up, and will go on when it can: {}",
                           reply->obstacle());
    }
    if (options.on_progress)
      options.on_progress("recoding", 1 - share(reply->shards_left(), shards));
    co_await net::sleep_for(between_questions);
    reply = co_await cluster.ask(proto::recode, request);
    if (!reply && reply.error().code == ErrorCode::unavailable) {
      co_return reply.error().within("the recode continues, but its progress cannot be read");
    }
  }
  co_return reply ? Status() : reply.error();
}

}  // namespace

Result<VideoInfo> Client::recode(const std::string& name, Code code, const RecodeOptions& options) {
  if (const Status valid = check_code(code); !valid) return valid.error();
  const auto video = state_->finish(transfer::find_record(state_->cluster(), name));
  if (!video) return video.error();
  proto::RecodeRequest request;
  request.set_name(name);
  request.set_upload(number_of(records::upload_of(*video)));
  request.set_data_chunks(static_cast<std::uint32_t>(code.data));
  request.set_parity_chunks(static_cast<std::uint32_t>(code.parity));
  const std::uint64_t shards = code.width() * (video->part().number() + 1);
  const Status done = state_->finish(follow_recode(state_->cluster(), request, shards, options));
  if (!done) return done.error();
  return stat(name);
}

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
  request.set_include_doubtful(options.include_doubtful);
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
  for (const auto& each : reply->deletions()) {
    recovered.deletions.push_back(
        {each.name(), hex(each.upload()), each.shards(), each.further_copy()});
  }
  recovered.deletions_left = reply->deletions_left();
  recovered.kept = as_strings(reply->kept());
  recovered.doubtful = as_strings(reply->doubtful());
  return recovered;
}

}  // namespace millrace
