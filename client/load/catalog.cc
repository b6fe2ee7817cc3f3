#include "millrace/client/load/catalog.h"

#include <set>

#include "millrace/client/load/generated_video.h"
#include "millrace/client/player/prediction.h"
#include "millrace/common/base/names.h"

namespace millrace::load {
namespace {

constexpr std::size_t uploads_at_once = 4;

std::set<std::size_t> watched_videos(const sim::World& world) {
  std::set<std::size_t> watched;
  for (const sim::Viewer& viewer : world.viewers) watched.insert(viewer.video);
  return watched;
}

}  // namespace

std::uint64_t coded_bytes(const sim::World& world) {
  std::uint64_t total = 0;
  for (const std::size_t number : watched_videos(world)) {
    const sim::Video& video = world.videos[number];
    for (const std::uint64_t bytes : video.stored_stripes()) {
      total += video.code.chunk_size(bytes) * video.code.width();
    }
  }
  return total;
}

Catalog::Catalog(cluster::Cluster& cluster, std::vector<ServerId> servers)
    : cluster_(cluster),
      servers_(std::move(servers)),
      prefix_("load-" + hex(fresh_seed()).substr(0, 6) + "-"),
      uploads_(cluster.loop()) {}

Task<Result<std::vector<sim::Video>>> Catalog::open_stored(std::vector<proto::Video> records) {
  std::vector<std::string> names;
  for (const proto::Video& record : records) {
    if (!record.raw()) names.push_back(record.name());
  }
  std::ranges::sort(names, comes_before);
  entries_.resize(names.size());
  std::vector<sim::Video> videos;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (const Status opened = co_await open(names[i], i); !opened) co_return opened.error();
    videos.push_back(player::to_simulated(*entries_[i].video, entries_[i].timeline, servers_));
  }
  co_return videos;
}

Task<Status> Catalog::generate(const sim::World& world, bool for_http,
                               std::function<void(double)> progress) {
  entries_.resize(world.videos.size());
  const std::set<std::size_t> watched = watched_videos(world);
  for (const std::size_t number : watched) {
    co_await uploads_.join(uploads_at_once - 1);
    if (!generating_) break;
    progress(static_cast<double>(generated_.size()) / static_cast<double>(watched.size()));
    generated_.push_back(prefix_ + world.videos[number].name);
    uploads_.spawn(generate_one(world.videos[number], number, for_http));
  }
  co_await uploads_.join();
  co_return generating_;
}

Task<> Catalog::generate_one(sim::Video video, std::size_t number, bool for_http) {
  storage::Upload upload = upload_like(video, for_http);
  upload.name = prefix_ + video.name;
  for (const sim::Shard& shard : video.shards) {
    upload.shards.emplace_back().set_server(number_of(servers_[shard.server]));
  }
  std::optional<UploadId> begun;
  const auto stored = co_await storage::store(cluster_, upload, begun);
  Status opened = stored ? Status() : stored.error();
  if (stored) opened = co_await open(upload.name, number);
  if (!opened && generating_) generating_ = opened.error().within("cannot store " + video.name);
}

Task<Status> Catalog::open(std::string name, std::size_t number) {
  const auto video = co_await transfer::open_video(cluster_, std::move(name));
  if (!video) co_return video.error();
  auto timeline = co_await player::load_timeline(cluster_, *video);
  if (!timeline) co_return timeline.error();
  entries_[number] = {*video, std::move(*timeline)};
  co_return Status();
}

Task<Status> Catalog::remove_generated() {
  uploads_.cancel();
  co_await uploads_.join();
  for (const std::string& name : generated_) {
    const Status removed = co_await transfer::remove_video(cluster_, name);
    if (!removed && removed.error().code != ErrorCode::not_found) co_return removed.error();
  }
  co_return Status();
}

void Catalog::follow_plan(const sim::World& world) {
  for (std::size_t number = 0; number < entries_.size(); ++number) {
    if (!entries_[number].video) continue;
    auto shard = entries_[number].video->record.mutable_copies(0)->mutable_shards()->begin();
    for (const sim::Shard& planned : world.videos[number].shards) {
      (shard++)->set_planned_access(planned.planned_access);
    }
  }
}

}  // namespace millrace::load
