#include "millrace/client/gateway/video_index_cache.h"

#include <fmt/format.h>

#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/cluster/ask_holders.h"
#include "millrace/common/records/lease_methods.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/redundancy.h"

namespace millrace::gateway {
namespace {

constexpr std::uint64_t library_bytes = 128 * mib;
constexpr std::uint64_t names_bytes = 8 * mib;

std::uint64_t memory_of_name(const std::string& name) { return 2 * name.size() + 160; }

Error upload_is_gone(UploadId upload) {
  return make_error(ErrorCode::not_found, "upload {} has been removed or replaced", hex(upload));
}

}  // namespace

std::string joined_path(std::span<const std::string> parts) {
  return fmt::to_string(fmt::join(parts, "/"));
}

VideoIndexCache::VideoIndexCache(cluster::Cluster& cluster, const cluster::NameLeases& leases,
                                 StripeCache& cache, std::string site)
    : cluster_(cluster),
      leases_(leases),
      cache_(cache),
      site_(std::move(site)),
      known_(library_bytes),
      absent_(names_bytes),
      names_(names_bytes) {}

Task<Result<std::shared_ptr<const VideoIndex>>> VideoIndexCache::find(std::string name) {
  // An object's key may have control characters, so only its bucket's name is checked for them.
  const bool may_be_object = name.size() <= records::max_file_name_bytes &&
                             records::check_bucket_name(records::bucket_of(name));
  if (const Status possible = check_name("video", name, records::max_file_name_bytes);
      !possible && !may_be_object) {
    co_return Error{ErrorCode::not_found, possible.error().message};
  }
  if (const Known* known = known_.find(name)) {
    const std::shared_ptr<const VideoIndex> index = known->index;
    if (leases_.holds(known->lease, steady_now())) co_return index;
    const Status confirmed = co_await confirm(name, *index);
    if (confirmed) co_return index;
    if (confirmed.error().code != ErrorCode::not_found) co_return confirmed.error();
    cache_.forget(index->upload());
    known_.erase(name, name);
  }
  const cluster::NameLeases::Lease lease = leases_.take(name);
  auto stored = co_await transfer::open_video(cluster_, name, site_);
  if (!stored) co_return stored.error();
  const auto index = std::make_shared<const VideoIndex>(std::move(*stored));
  known_.put(name, {index, lease}, memory_of(*index));
  const proto::Video& record = index->stored()->record;
  names_.put(records::original_upload_of(record), record.name(), memory_of_name(name));
  co_return index;
}

Task<Result<std::shared_ptr<const VideoIndex>>> VideoIndexCache::find_upload(UploadId upload) {
  const auto name = co_await name_of(upload);
  if (!name) co_return name.error();
  auto index = co_await find(*name);
  const bool gone = index ? records::original_upload_of((*index)->stored()->record) != upload
                          : index.error().code == ErrorCode::not_found;
  if (!gone) co_return index;
  names_.erase(upload, upload);
  co_return upload_is_gone(upload);
}

Task<Result<std::string>> VideoIndexCache::name_of(UploadId upload) {
  if (const std::string* name = names_.find(upload)) co_return *name;
  proto::UploadRequest request;
  request.set_upload(number_of(upload));
  const auto video = co_await cluster_.ask(proto::find_upload, request);
  if (!video && rpc::is_no_such_method(video.error())) {
    co_return make_error(ErrorCode::not_found,
                         "the coordinator cannot look up upload {} ({}); if it is of version "
                         "0.1.0, upgrade it, or use /videos/ or /files/",
                         hex(upload), video.error().message);
  }
  if (!video) co_return video.error();
  names_.put(upload, video->name(), memory_of_name(video->name()));
  co_return video->name();
}

Task<VideoIndexCache::Match> VideoIndexCache::find_in_path(std::vector<std::string> parts,
                                                           std::size_t max_slashes) {
  const std::span<const std::string> path = parts;
  const std::size_t most = std::clamp<std::size_t>(path.size() - 1, 1, max_slashes + 1);
  std::size_t longest_known = 0;
  for (std::size_t count = 2; count <= most; ++count) {
    if (known_.find(joined_path(path.first(count))) != nullptr) longest_known = count;
  }
  Match best;
  for (std::size_t count = 1; count <= most; ++count) {
    const std::string name = joined_path(path.first(count));
    // A video that is playing must not wait for a coordinator that is down.
    if (count < longest_known && known_.find(name) == nullptr) {
      const bool listed = co_await is_in_catalog(name);
      if (!listed) continue;
    }
    const auto index = co_await find(name);
    const bool decided =
        index ? !(*index)->raw() && (*index)->find(joined_path(path.subspan(count))).has_value()
              : index.error().code != ErrorCode::not_found;
    if (decided || index || !best.index) best = {index, count};
    if (decided) break;
  }
  co_return best;
}

// False also if the coordinator does not answer at once.
Task<bool> VideoIndexCache::is_in_catalog(std::string name) {
  const cluster::NameLeases::Lease* absent = absent_.find(name);
  if (absent != nullptr && leases_.holds(*absent, steady_now())) co_return false;
  if (cluster_.coordinators().silent()) co_return false;
  const cluster::NameLeases::Lease lease = leases_.take(name);
  const auto found = co_await transfer::find_once(cluster_, name, site_);
  if (!found && found.error().code == ErrorCode::not_found) {
    absent_.put(name, lease, memory_of_name(name));
  }
  co_return static_cast<bool>(found);
}

// Fails with `not_found` if the name has to be looked up afresh.
Task<Status> VideoIndexCache::confirm(const std::string& name, const VideoIndex& index) {
  ++unleased_;
  // A refused connection costs nothing, but a paused coordinator would cost each request a
  // time-out.
  if (!cluster_.coordinators().silent()) {
    const cluster::NameLeases::Lease lease = leases_.take(name);
    const Seconds asked_at = steady_now();
    Status confirmed = co_await transfer::refresh(cluster_, *index.stored());
    // Parts are listed only now and then, and a lease on an older list would keep it for good.
    const bool current =
        confirmed && (index.stored()->parts.empty() || index.stored()->parts_listed >= asked_at);
    Known* known = known_.find(name);
    if (current && known != nullptr && known->index.get() == &index) known->lease = lease;
    if (confirmed || confirmed.error().code == ErrorCode::not_found) co_return confirmed;
  }
  ++unconfirmed_;
  const bool vouched = co_await cluster::holders_vouch_for(cluster_, index.stored()->record);
  if (vouched) co_return Status();
  co_return make_error(ErrorCode::unavailable,
                       "the coordinator is out of reach, and {} may have been removed or replaced",
                       quote(name));
}

void VideoIndexCache::collect(http::Metrics& metrics) const {
  metrics.gauge("millrace_gateway_leased", "Whether it holds leases on the names that it knows.",
                leases_.active(steady_now()) ? 1 : 0);
  metrics.counter("millrace_gateway_unleased_requests_total",
                  "Requests for a known video that had to ask whether it is still there.",
                  unleased_);
  metrics.counter("millrace_gateway_unconfirmed_requests_total",
                  "Requests for a known video while the coordinator was out of reach.",
                  unconfirmed_);
}

}  // namespace millrace::gateway
