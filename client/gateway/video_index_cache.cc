#include "millrace/client/gateway/video_index_cache.h"

#include <fmt/format.h>

#include "millrace/common/base/names.h"
#include "millrace/common/records/objects.h"

namespace millrace::gateway {
namespace {

constexpr std::uint64_t library_bytes = 128 * mib;

}  // namespace

std::string joined_path(std::span<const std::string> parts) {
  return fmt::to_string(fmt::join(parts, "/"));
}

VideoIndexCache::VideoIndexCache(cluster::Cluster& cluster, StripeCache& cache, std::string site)
    : cluster_(cluster), cache_(cache), site_(std::move(site)), known_(library_bytes) {}

Task<Result<std::shared_ptr<const VideoIndex>>> VideoIndexCache::find(std::string name) {
  // An object's key may have control characters, so only its bucket's name is checked for them.
  const bool may_be_object = name.size() <= records::max_file_name_bytes &&
                             records::check_bucket_name(records::bucket_of(name));
  if (const Status possible = check_name("video", name, records::max_file_name_bytes);
      !possible && !may_be_object) {
    co_return Error{ErrorCode::not_found, possible.error().message};
  }
  if (const auto* known = known_.find(name)) {
    const std::shared_ptr<const VideoIndex> index = *known;
    if (const auto current = co_await is_current(*index); current) co_return index;
    cache_.forget(index->upload());
    known_.erase(name, name);
  }
  auto stored = co_await transfer::open_video(cluster_, name, site_);
  if (!stored) co_return stored.error();
  const auto index = std::make_shared<const VideoIndex>(std::move(*stored));
  known_.put(name, index, memory_of(*index));
  co_return index;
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
  if (cluster_.coordinators().silent()) co_return false;
  const auto found = co_await transfer::find_once(cluster_, name, site_);
  co_return static_cast<bool>(found);
}

Task<bool> VideoIndexCache::is_current(const VideoIndex& index) {
  // A refused connection costs nothing, but a paused coordinator would cost each request a
  // time-out.
  if (!cluster_.coordinators().silent()) {
    const Status confirmed = co_await transfer::refresh(cluster_, *index.stored());
    if (confirmed) co_return true;
    if (confirmed.error().code == ErrorCode::not_found) co_return false;
  }
  ++unconfirmed_;
  co_return true;
}

void VideoIndexCache::collect(http::Metrics& metrics) const {
  metrics.counter("millrace_gateway_unconfirmed_requests_total",
                  "Requests for a known video while the coordinator was out of reach.",
                  unconfirmed_);
}

}  // namespace millrace::gateway
