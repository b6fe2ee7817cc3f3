#include "millrace/coordinator/servers/uploads.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/coordinator/servers/rebuild_reserve.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t max_uploads = 10'000;
constexpr Seconds lease_while_connected{600};
constexpr Seconds time_to_reconnect{5};  // A client renews every second.

Status check_record(const proto::Video& video) {
  if (video.copies_size() != 1 || video.copies(0).replaces_first() ||
      !video.earlier_uploads().empty()) {
    return Error{ErrorCode::invalid, "upload one copy"};
  }
  if (Status valid = check_code(records::code_of(video.copies(0))); !valid) return valid;
  return check_code(records::wanted_code(video));
}

}  // namespace

Uploads::Uploads(net::Loop& loop, Catalog& catalog, Placer& placer, GarbageCollector& collector)
    : catalog_(catalog), placer_(placer), collector_(collector), parts_(loop, catalog, collector) {
  for (const auto& [upload, video] : catalog.uploads()) {
    leases_[upload] = {std::nullopt, steady_now() + time_to_reconnect, true};
  }
  loop.spawn(keep_expiring());
}

Task<Result<proto::Video>> Uploads::begin(proto::BeginUploadRequest request,
                                          rpc::ConnectionId client) {
  proto::Video& video = *request.mutable_video();
  // Until its commit, having a `part` says only that the upload can go on in further ones.
  const bool divisible =
      request.divisible() && !video.copies().empty() && video.copies(0).shards().empty();
  if (divisible) {
    video.mutable_part();
  } else {
    video.clear_part();
  }
  Status status = records::check_name_of(video);
  if (status) status = catalog_.check_write(video);
  if (status) status = check_record(video);
  if (status && catalog_.uploads().size() >= max_uploads) {
    status = Error{ErrorCode::overloaded, "too many uploads are under way; try again later"};
  }
  if (!status) co_return status.error();
  std::set<ServerId> avoid;
  for (const std::uint64_t server : request.avoid()) avoid.insert(ServerId{server});
  const Code offered = records::code_of(video.copies(0));
  if (request.choose_code()) placer_.choose_code(video, avoid);
  records::set_wanted_code(video, records::wanted_code(video));
  // The size of its shards is that under the offered code, so the client has to ask again.
  if (!request.only_check() && records::code_of(video.copies(0)) != offered) co_return video;
  status = place(video, avoid);
  if (!status) co_return status.error();
  if (request.only_check()) co_return video;

  video.set_begun_in_round(current_round());
  const auto upload = fresh_id<UploadId>();
  video.mutable_copies(0)->set_upload(number_of(upload));
  if (divisible && video.part().number() == 0) video.mutable_part()->set_id(number_of(upload));
  video.set_created_unix_ms(to_unix_ms(wall_now()));
  if (const Status begun = co_await catalog_.begin_upload(video); !begun) co_return begun.error();
  leases_[upload] = {client, steady_now() + lease_while_connected};
  co_return video;
}

// A video of ordinary size is divided only if it does not fit otherwise.
Status Uploads::place(proto::Video& video, const std::set<ServerId>& avoid) {
  proto::Copy& copy = *video.mutable_copies(0);
  const RebuildReserve reserve(catalog_, placer_);
  if (!video.has_part() || placer_.may_stay_whole(video)) {
    Status whole = placer_.place(copy, avoid);
    if (whole) whole = reserve.admit(copy);
    if (whole || !video.has_part()) return whole;
    copy.clear_shards();
  }
  const Status placed = placer_.place_part(video, avoid);
  return placed ? reserve.admit(copy) : placed;
}

Status Uploads::renew(UploadId upload, rpc::ConnectionId client) {
  if (!catalog_.uploads().contains(upload)) return Error{ErrorCode::not_found, "no such upload"};
  leases_[upload] = {client, steady_now() + lease_while_connected};
  return {};
}

Status Uploads::grow(UploadId upload, std::uint64_t shard_bytes) {
  const auto begun = catalog_.uploads().find(upload);
  if (begun == catalog_.uploads().end()) {
    return Error{ErrorCode::failed, "the upload was given up on its way; put it again"};
  }
  proto::Copy more = begun->second.copies(0);
  if (shard_bytes <= more.shard_bytes()) return {};
  if (begun->second.has_part() && !placer_.part_may_grow(begun->second, shard_bytes)) {
    return Error{ErrorCode::failed, "the part is full; go on in the next"};
  }
  more.set_shard_bytes(shard_bytes - more.shard_bytes());
  for (const proto::Shard& shard : more.shards()) {
    const auto server = placer_.candidate(ServerId{shard.server()});
    if (!server || server->free_bytes >= more.shard_bytes()) continue;
    return make_error(ErrorCode::failed,
                      "the cluster is full: {} has no room for more of the stream; remove a video, "
                      "or add servers",
                      catalog_.servers().at(ServerId{shard.server()}).name());
  }
  Status admitted = RebuildReserve(catalog_, placer_).admit(more);
  if (admitted) catalog_.grow_upload(upload, shard_bytes);
  return admitted;
}

Task<Result<proto::Video>> Uploads::commit(proto::CommitUploadRequest request,
                                           std::string_view manifest) {
  request.mutable_sealed()->set_created_unix_ms(to_unix_ms(wall_now()));
  Catalog::Commit done;
  catalog_.settle_part(UploadId{request.upload()}, request.sealed());
  const Status committed = co_await catalog_.commit_upload(std::move(request), manifest, &done);
  if (!committed) co_return committed.error();
  if (records::is_hidden_part(done.video)) parts_.note_put(records::parts_id_of(done.video));
  // Or a recovery could bring it back.
  if (done.replaced) co_await collector_.sweep(records::upload_of(*done.replaced));
  co_return done.video;
}

Task<Status> Uploads::abort(UploadId upload) {
  std::vector<UploadId> ended{upload};
  if (catalog_.parts().headless().contains(upload)) {
    for (const auto& [later, video] : catalog_.uploads()) {
      if (records::parts_id_of(video) == upload) ended.push_back(later);
    }
  }
  Status discarded;
  for (const UploadId each : ended) {
    if (discarded) discarded = co_await catalog_.discard_upload(each);
    co_await collector_.sweep(each);
  }
  if (discarded) co_await parts_.collect(upload);
  co_return discarded;
}

void Uploads::on_close(rpc::ConnectionId connection) {
  for (auto& [upload, lease] : leases_) {
    if (lease.client == connection) lease = {std::nullopt, steady_now() + time_to_reconnect};
  }
}

Task<> Uploads::settled() {
  const auto in_doubt = [](const auto& entry) { return entry.second.inherited; };
  const Seconds until = steady_now() + 2 * time_to_reconnect;
  while (std::ranges::any_of(leases_, in_doubt) && steady_now() < until) {
    co_await net::sleep_for(Seconds(0.1));
  }
}

Task<> Uploads::keep_expiring() {
  while (true) {
    co_await net::sleep_for(Seconds(1));
    std::erase_if(leases_, [&](auto& entry) { return !catalog_.uploads().contains(entry.first); });
    std::vector<UploadId> expired;
    for (const auto& [upload, lease] : leases_) {
      if (lease.ends < steady_now()) expired.push_back(upload);
    }
    for (const UploadId upload : expired) {
      log::info("giving up upload {}, whose client has gone", hex(upload));
      const auto begun = catalog_.uploads().find(upload);
      if (begun == catalog_.uploads().end()) continue;
      const proto::Copy copy = begun->second.copies(0);
      // If this catalog is an old backup, an inherited upload may have been committed since.
      const bool forget = leases_[upload].inherited;
      auto ending = forget ? catalog_.forget_upload(upload) : catalog_.discard_upload(upload);
      const Status ended = co_await std::move(ending);
      if (!ended) log::error("{}", ended.error().message);
      coverage::mark<"an earlier leader's upload is forgotten">(ended && forget);
      if (ended && forget) on_forgotten(copy);
    }
  }
}

}  // namespace millrace::coordinator
