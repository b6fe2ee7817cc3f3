#include "millrace/coordinator/gateway_service.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/records/lease_methods.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/parts.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds between_loads{0.05};
constexpr Seconds longest_poll = LeaseTable::lease_length / 4;  // A lease spans two polls.

// Whether a path that led to another video may now lead to this new one: as a shorter name of a
// video, or as a more exact spelling.
bool may_hide_another(const proto::Video& added) {
  const auto is_ascii = [](unsigned char letter) { return letter < 128; };
  return !added.raw() || !std::ranges::all_of(added.name(), is_ascii);
}

Result<proto::Video> video_of_upload(const Catalog& catalog, UploadId upload) {
  const proto::Video* video = catalog.find_by_original(upload);
  if (video != nullptr && !records::is_part(*video)) return *video;
  return make_error(ErrorCode::not_found, "there is no upload {}; it may have been removed",
                    hex(upload));
}

}  // namespace

GatewayService::GatewayService(const CoordinatorContext& context, const cluster::Router& router,
                               rpc::Server& server)
    : catalog_(context.catalog),
      membership_(context.membership),
      router_(router),
      leases_(fresh_seed() | 1) {
  // The catalog cannot tell whether there are older leases, since it may be restored or rebuilt.
  // One that replaces a lost catalog learns of its predecessor only from the stores.
  const auto inherit = [this, until = steady_now() + LeaseTable::lease_length](ServerId) {
    if (!catalog_.is_new_cluster()) leases_.inherit_leases(until);
  };
  inherit(ServerId{});
  membership_.on_store_change.emplace_back(inherit);
  catalog_.on_name_change = [this](const proto::Video& video, Catalog::NameChange change) {
    const bool added = change == Catalog::NameChange::added;
    if (records::is_hidden_part(video)) {
      // Gateways know it under its video's name. A put's new part belongs to no video yet.
      if (added && !video.part().recovered()) return;
      leases_.change(video.part().video(), false);
    } else {
      if (added && !may_hide_another(video)) return;
      leases_.change(video.name(), change == Catalog::NameChange::removed);
    }
    news_.notify();
  };
  server.handle(proto::follow, [this](const auto& request, auto&) { return follow(request); });
  server.handle(proto::release_lease, [this](const auto& request, auto&) {
    leases_.release(request.follower());
    heard_.notify();
    return proto::Empty();
  });
  server.handle(proto::find_upload, [this](const auto& request, auto&) {
    return video_of_upload(catalog_, UploadId{request.upload()});
  });
}

void GatewayService::revoke_all() {
  leases_.change_all();
  news_.notify();
}

Task<> GatewayService::until_all_have_heard() {
  const std::uint64_t revision = leases_.revision();
  const Seconds at_the_latest = leases_.unheard_until(revision);  // Later leases bring the news.
  while (true) {
    const Seconds until = std::min(at_the_latest, leases_.unheard_until(revision));
    if (steady_now() >= until) break;
    coverage::mark<"a change waits for a gateway">();
    co_await heard_.wait(until);
  }
}

Task<Result<proto::FollowReply>> GatewayService::follow(const proto::FollowRequest& request) {
  co_await membership_.settled();
  proto::FollowReply reply;
  if (request.wants_lease() && leases_.renew(request, steady_now())) {
    reply.set_lease_s(LeaseTable::lease_length.count());
    heard_.notify();
  }
  reply.set_routers(shares_.note(request.follower(), request.routed_chunks(), steady_now()));
  co_await wait_for_news(request);
  leases_.add_news(request, reply);
  const bool same_term = request.leader() == reply.leader();
  router_.add_loads_since(same_term ? request.loads_revision() : 0, steady_now(), reply);
  co_return reply;
}

Task<> GatewayService::wait_for_news(const proto::FollowRequest& request) {
  const Seconds began = steady_now();
  for (Seconds now = began; now < began + longest_poll; now = steady_now()) {
    // The servers that are up decide which copies are near, and whether there are edges.
    if (std::exchange(membership_seen_, membership_.revision()) != membership_.revision()) {
      revoke_all();
    }
    if (leases_.has_news_for(request)) break;
    if (now >= began + between_loads && router_.has_had_work_since(request.loads_revision())) break;
    co_await news_.wait(now + between_loads);
  }
}

}  // namespace millrace::coordinator
