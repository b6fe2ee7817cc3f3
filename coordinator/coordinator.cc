#include "millrace/coordinator/coordinator.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/coordinator/objects/access_keys.h"

namespace millrace::coordinator {
namespace {

constexpr int videos_a_page = 500;
constexpr std::size_t bytes_a_page = 2 * mib;

// From the wall clock, so that a new leader's tickets are above those of the last one.
std::uint64_t first_ticket() {
  return static_cast<std::uint64_t>(wall_now() / std::chrono::microseconds(1));
}

Error too_old_for_parts(const proto::Video& video) {
  return make_error(ErrorCode::failed,
                    "{} is stored in parts, which this client cannot read; upgrade Millrace",
                    quote(video.name()));
}

}  // namespace

Coordinator::Coordinator(net::Loop& loop, const Settings& settings, Catalog& catalog,
                         rpc::Server& server)
    : settings_(settings),
      catalog_(catalog),
      router_(first_ticket()),
      chunk_servers_(loop, {}, settings.guard.credentials()),
      membership_(loop, catalog, router_, std::bind_front(probe, std::ref(chunk_servers_))),
      commands_(chunk_servers_, catalog, membership_, router_),
      placer_(catalog, membership_, *settings.placement, settings.part_size),
      collector_(loop, commands_, catalog, membership_),
      context_{loop, catalog, membership_, commands_, placer_, collector_},
      gateways_(context_, router_, server),
      uploads_(loop, catalog, placer_, collector_),
      buckets_(loop, catalog, server),
      edges_(loop, settings.edges, catalog, membership_, commands_, server),
      maintenance_(context_, uploads_, settings.repair_after, settings.tombstones,
                   std::bind_front(check_removable, std::cref(catalog)), server),
      reservations_(context_, settings.sites, server),
      viewings_(context_, router_, gateways_, settings, server) {
  if (settings.placement->in_pools) {
    placer_.pools().start(loop, settings.pool_size, settings.repair_after);
  }
  maintenance_.until_gateways_have_heard = [this] { return gateways_.until_all_have_heard(); };
  server.handle(proto::heartbeat, [this](const auto& request, auto& exchange) {
    return membership_.heartbeat(request, exchange.caller.connection());
  });
  server.handle(proto::status, [this](auto& request, auto&) -> Task<Result<proto::StatusReply>> {
    co_await membership_.settled();
    co_await placer_.pools().settled();
    if (request.with_protection()) co_await maintenance_.scanned();
    co_return status();
  });
  server.handle(proto::remove_video, [this](const auto& request, auto&) {
    return remove_video(UploadId{request.upload()}, request.name());
  });
  serve_access_keys(catalog, server);
  handle_uploads(server);
  handle_reads(server);
  server.on_close = [this](rpc::ConnectionId connection) {
    membership_.on_close(connection);
    uploads_.on_close(connection);
    edges_.on_close(connection);
    viewings_.on_close(connection);
  };
}

void Coordinator::handle_uploads(rpc::Server& server) {
  using VideoTask = Task<Result<proto::VideoReply>>;
  server.handle(proto::begin_upload, [this](const auto& request, auto& exchange) -> VideoTask {
    co_await membership_.settled();
    co_await maintenance_.round_settled();
    co_await placer_.pools().regroup();
    const auto video = co_await uploads_.begin(request, exchange.caller.connection());
    if (!video) co_return video.error();
    co_return describe(*video);
  });
  server.handle(proto::renew_upload, [this](const auto& request, auto& exchange) {
    return rpc::as_reply(uploads_.renew(UploadId{request.upload()}, exchange.caller.connection()));
  });
  server.handle(proto::commit_upload, std::bind_front(&Coordinator::commit_upload, this));
  server.handle(proto::grow_upload, [this](const auto& request, auto&) {
    return rpc::as_reply(uploads_.grow(UploadId{request.upload()}, request.shard_bytes()));
  });
  server.handle(proto::report_reads, [this](const auto& request, auto&) {
    for (const std::uint64_t upload : request.uploads()) collector_.note_read(UploadId{upload});
    return proto::Empty();
  });
  catalog_.check_replaceable = [this](const proto::Video& video) {
    return check_removable(catalog_, video.name());
  };
  server.handle(proto::abort_upload, [this](auto& request, auto&) -> Task<Result<proto::Empty>> {
    co_return rpc::as_reply(co_await uploads_.abort(UploadId{request.upload()}));
  });
}

void Coordinator::handle_reads(rpc::Server& server) {
  server.handle(proto::find_video, std::bind_front(&Coordinator::find_video, this));
  server.handle(proto::list_videos,
                [this](const auto& request, auto&) -> Task<Result<proto::ListVideosReply>> {
                  co_await membership_.settled();
                  co_return list_videos(request.after(), request.prefix(),
                                        UploadId{request.parts_of()});
                });
  server.handle(proto::route, [this](auto& request, auto&) { return route(request); });
}

proto::StatusReply Coordinator::status() const {
  proto::StatusReply reply;
  for (auto& state : membership_.states()) {
    // A record keeps its pool under another placement, in case the cluster returns to pools.
    if (!settings_.placement->in_pools) state.mutable_load()->mutable_server()->clear_pool();
    *reply.add_servers() = std::move(state);
  }
  reply.set_videos(catalog_.video_count());
  reply.set_video_bytes(catalog_.video_bytes());
  reply.set_uploads(catalog_.uploads().size());
  reply.mutable_catalog_warnings()->Assign(catalog_.warnings().begin(), catalog_.warnings().end());
  reply.set_routing(viewings_.policy().routing());
  reply.set_placement(std::string(settings_.placement->name));
  reply.set_admission(viewings_.policy().admission());
  reply.set_guidance(viewings_.policy().guidance());
  maintenance_.describe(reply);
  return reply;
}

proto::ListVideosReply Coordinator::list_videos(const std::string& after, const std::string& prefix,
                                                UploadId parts_of) const {
  proto::ListVideosReply reply;
  const bool hidden = parts_of != UploadId{};
  const std::string start = hidden ? records::hidden_parts_prefix(parts_of) : prefix;
  auto next = catalog_.videos().lower_bound(hidden ? std::max(start, after + '\0')
                                                   : records::first_listed(prefix, after));
  const auto has_more = [&] {
    return next != catalog_.videos().end() && next->first.starts_with(start);
  };
  for (std::size_t bytes = 0;
       has_more() && reply.videos_size() < videos_a_page && bytes < bytes_a_page; ++next) {
    bytes += (*reply.add_videos() = next->second).ByteSizeLong();
  }
  reply.set_more(has_more());
  std::set<ServerId> listed;
  for (const proto::Video& video : reply.videos())
    add_holders(video, listed, *reply.mutable_holders());
  return reply;
}

Task<Result<proto::VideoReply>> Coordinator::find_video(const proto::FindVideoRequest& request,
                                                        rpc::CallContext& exchange) {
  co_await membership_.settled();
  auto video = catalog_.find(request.name());
  while (video && !request.without_manifest()) {
    if (records::is_head(**video) && !request.reads_parts()) co_return too_old_for_parts(**video);
    const UploadId upload = records::upload_of(**video);
    auto manifest = co_await catalog_.manifest(upload);
    if (!manifest) co_return manifest.error();
    exchange.reply_payload = {Bytes::from(std::move(*manifest))};
    video = catalog_.find(request.name());  // It may have been removed meanwhile.
    if (!video || records::upload_of(**video) != upload) continue;
    if (!exchange.reply_payload[0].empty()) break;
    // A commit erases a manifest before memory shows that its video has gone. The caller asks
    // again.
    coverage::mark<"a video is opened while its manifest is erased">();
    co_return Error{ErrorCode::unavailable,
                    "the video is being removed, replaced or recoded; try again"};
  }
  if (!video) co_return video.error();
  proto::VideoReply reply = describe(**video);
  const Status located = reservations_.map().add_nearby_copies(request.site(), reply);
  if (!located) co_return located.error();
  co_return reply;
}

// Only a replacement waits for the gateways. It does so too if another call has removed the old
// video.
Task<Result<proto::VideoReply>> Coordinator::commit_upload(
    const proto::CommitUploadRequest& request, rpc::CallContext& exchange) {
  const auto video = co_await uploads_.commit(request, exchange.payload.view());
  if (!video) co_return video.error();
  if (video->replaces() && gateways_.leases().removal_is_unheard(video->name(), steady_now())) {
    co_await gateways_.until_all_have_heard();
  }
  co_return describe(*video);
}

Task<Result<proto::Empty>> Coordinator::remove_video(UploadId video, std::string name) {
  UploadId parts{};
  while (true) {
    const Status removed = co_await catalog_.remove_video(video, [&](const proto::Video& record) {
      parts = records::parts_id_of(record);
      return check_removable(catalog_, record.name());
    });
    if (!removed) co_return removed.error();
    const auto recoded = catalog_.find(name);
    if (!recoded || !records::is_or_was(**recoded, video)) break;
    video = records::upload_of(**recoded);
  }
  co_await collector_.sweep(video);
  co_await uploads_.parts().collect(parts);
  co_await edges_.wait_until_deleted(video);
  co_await gateways_.until_all_have_heard();
  co_return proto::Empty();
}

Result<proto::RouteReply> Coordinator::route(proto::RouteRequest& request) {
  if (request.has_newcomer()) viewings_.settle_admission(*request.mutable_newcomer());
  const Seconds now = steady_now();
  auto reply = router_.route(request, cluster::Router::Among::servers_up, now);
  if (reply) router_.add_loads(request, now, *reply);
  return reply;
}

proto::VideoReply Coordinator::describe(const proto::Video& video) const {
  proto::VideoReply reply;
  *reply.mutable_video() = video;
  reply.set_edges(edges_.any());
  std::set<ServerId> listed;
  add_holders(video, listed, *reply.mutable_holders());
  *reply.mutable_viewing_policy() = viewings_.policy(video.name());
  reply.set_routing(reply.viewing_policy().routing());
  return reply;
}

void Coordinator::add_holders(const proto::Video& video, std::set<ServerId>& listed,
                              google::protobuf::RepeatedPtrField<proto::ServerLoad>& loads) const {
  records::for_each_shard(video, [&](ShardId /*id*/, const proto::Shard& shard) {
    const ServerId holder{shard.server()};
    if (listed.insert(holder).second) *loads.Add() = router_.load(holder, steady_now());
  });
}

}  // namespace millrace::coordinator
