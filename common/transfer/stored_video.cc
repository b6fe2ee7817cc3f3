#include "millrace/common/transfer/stored_video.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/parts.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/common/transfer/stored_parts.h"

namespace millrace::transfer {
namespace {

bool is_placed(const proto::Video& video) {
  return !video.copies().empty() && records::code_of(video.copies(0)).valid() &&
         video.copies(0).shards_size() ==
             static_cast<int>(records::code_of(video.copies(0)).width());
}

void learn_nearby(StoredVideo& video, const proto::VideoReply& reply) {
  const std::vector<StoredVideo::Nearby> before = std::exchange(video.nearby, {});
  for (const proto::VideoReply::Nearby& nearby : reply.nearby()) {
    const auto copy = std::ranges::find(video.record.copies(), nearby.copy(), &proto::Copy::upload);
    if (copy == video.record.copies().end()) continue;
    proto::Video record;
    record.set_name(video.record.name());
    *record.add_copies() = *copy;
    if (!is_placed(record) || copy->data_chunks() != video.coder.code().data) continue;
    const auto known = std::ranges::find(before, records::upload_of(record), [](const auto& each) {
      return records::upload_of(each.copy->record);
    });
    const auto view =
        known != before.end()
            ? known->copy
            : std::make_shared<StoredVideo>(StoredVideo{
                  {}, video.layout, codec::ReedSolomon(records::code_of(*copy)), video.routing});
    view->record = std::move(record);
    video.nearby.push_back({nearby.delay(), view});
  }
}

void learn_from(StoredVideo& video, const proto::VideoReply& reply) {
  const auto routing = policy::find_routing(reply.routing());  // It may be newer than we are.
  if (routing) video.routing = *routing;
  video.edges = reply.edges() && !records::is_head(reply.video());
  video.viewing_policy = reply.viewing_policy();
  learn_nearby(video, reply);
}

bool same_contents(const proto::Video& a, const proto::Video& b) {
  return records::original_upload_of(a) == records::original_upload_of(b);
}

Error removed(const StoredVideo& video) {
  return make_error(ErrorCode::not_found, "video {} has been removed",
                    quote(records::shown_name(video.record)));
}

Task<Error> open_successor(cluster::Cluster& cluster, StoredVideo& video) {
  if (!video.successor) {
    const auto opened = co_await open_video(cluster, video.record.name(), video.site);
    if (!opened) co_return opened.error();
    if (!same_contents((*opened)->record, video.record)) co_return removed(video);
    coverage::mark<"a reader follows a recode">();
    const bool is_own_part = video.parts.empty() && !(*opened)->parts.empty();
    // Another reader may have been quicker.
    if (!video.successor) video.successor = is_own_part ? (*opened)->parts.back().video : *opened;
  }
  co_return make_error(ErrorCode::not_found, "video {} has been recoded",
                       quote(records::shown_name(video.record)));
}

}  // namespace

Result<std::shared_ptr<StoredVideo>> make_stored_video(proto::Video record,
                                                       std::string_view manifest) {
  proto::Manifest parsed;
  if (!is_placed(record) ||
      !parsed.ParseFromArray(manifest.data(), static_cast<int>(manifest.size()))) {
    return make_error(ErrorCode::corrupt, "the record of {} is damaged", quote(record.name()));
  }
  // A removal can erase it just before it is read. A repair would then write a shard of no chunks.
  if (parsed.files().empty()) {
    return make_error(ErrorCode::not_found, "the manifest of {} has been erased",
                      quote(record.name()));
  }
  const Code code = records::code_of(record.copies(0));
  auto layout = records::StripeLayout::of(std::move(parsed), code);
  if (!layout) return layout.error().within("video " + quote(record.name()));
  return std::make_shared<StoredVideo>(StoredVideo{std::move(record), std::move(*layout),
                                                   codec::ReedSolomon(code),
                                                   policy::routing_policies().data()});
}

Task<Result<std::shared_ptr<StoredVideo>>> open_video(cluster::Cluster& cluster, std::string name,
                                                      std::string site) {
  proto::FindVideoRequest request;
  request.set_name(name);
  request.set_site(site);
  request.set_reads_parts(true);
  Bytes payload;
  const auto found = co_await cluster.ask(proto::find_video, request, {.reply_payload = &payload});
  if (!found) co_return found.error();
  auto video = make_stored_video(found->video(), payload.view());
  if (video && records::is_head(found->video())) video = co_await open_parts(cluster, **video);
  if (!video) co_return video;
  (*video)->site = std::move(site);
  learn_from(**video, *found);
  co_return video;
}

Task<Result<proto::VideoReply>> find_once(cluster::Cluster& cluster, std::string name,
                                          std::string site) {
  proto::FindVideoRequest request;
  request.set_name(name);
  request.set_site(site);
  request.set_without_manifest(true);
  co_return co_await cluster.ask(proto::find_video, request, {.timeout = Seconds(2)},
                                 cluster::Retry::one_round);
}

Task<Status> refresh(cluster::Cluster& cluster, StoredVideo& video) {
  const auto found = co_await find_once(cluster, video.record.name(), video.site);
  if (!found && found.error().code != ErrorCode::not_found) co_return found.error();
  if (!found || !is_placed(found->video()) || !same_contents(found->video(), video.record)) {
    co_return removed(video);
  }
  if (records::upload_of(found->video()) != records::upload_of(video.record)) {
    co_return co_await open_successor(cluster, video);
  }
  video.record = found->video();
  learn_from(video, *found);
  if (!video.parts.empty()) co_await refresh_parts(cluster, video);
  co_return Status();
}

Task<Result<proto::Video>> find_record(cluster::Cluster& cluster, std::string name) {
  proto::FindVideoRequest request;
  request.set_name(name);
  request.set_without_manifest(true);
  const auto found = co_await cluster.ask(proto::find_video, request);
  if (!found) co_return found.error();
  co_return found->video();
}

Task<Status> remove_video(cluster::Cluster& cluster, std::string name) {
  const auto video = co_await find_record(cluster, name);
  if (!video) co_return video.error();
  proto::UploadRequest request;
  request.set_upload(number_of(records::upload_of(*video)));
  request.set_name(name);
  const auto removed = co_await cluster.ask(proto::remove_video, request);
  co_return removed ? Status() : removed.error();
}

}  // namespace millrace::transfer
