// How a video enters the catalog: an upload is begun, and then committed or discarded.
#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/coordinator/catalog/catalog.h"
#include "millrace/coordinator/catalog/catalog_keys.h"

namespace millrace::coordinator {
namespace {

// What a stream knows only at its end.
void take_measures(const proto::Video& sealed, proto::Video& video) {
  if (sealed.copies().empty()) return;
  video.set_size(sealed.size());
  video.set_segments(sealed.segments());
  video.mutable_copies(0)->set_shard_bytes(sealed.copies(0).shard_bytes());
  if (!video.has_object()) return;
  video.mutable_object()->set_etag(sealed.object().etag());
  if (sealed.object().has_checksum()) {
    *video.mutable_object()->mutable_checksum() = sealed.object().checksum();
  }
}

// The multipart upload that the video's commit ends, if any.
std::string completed_by(const proto::Video& video) {
  return records::is_part(video) ? "" : video.object().multipart();
}

}  // namespace

Task<Status> Catalog::begin_upload(proto::Video video) {
  const UploadId upload = upload_of(video);
  Changes changes{.put = {{upload_key(upload), video.SerializeAsString()}}};
  shards_by_server_.count_bytes(uploads_[upload] = std::move(video), true);
  Status saved = co_await group_.commit(std::move(changes));
  if (!saved) drop_upload(upload);
  co_return saved;
}

void Catalog::grow_upload(UploadId upload, std::uint64_t shard_bytes) {
  proto::Video& video = uploads_.at(upload);
  shards_by_server_.count_bytes(video, false);
  video.mutable_copies(0)->set_shard_bytes(shard_bytes);
  shards_by_server_.count_bytes(video, true);
}

Task<Status> Catalog::commit_upload(proto::CommitUploadRequest request, std::string_view manifest,
                                    Commit* done) {
  Commit commit;
  const GroupCommit::Write write{
      .subjects = subjects_of(request.name(), request.sealed()),
      .prepare = [&] { return prepare_commit(request, manifest, commit); },
      .apply = [&] { apply_commit(commit); }};
  Status saved = co_await group_.commit(write);
  if (saved && done != nullptr) *done = std::move(commit);
  co_return saved;
}

Task<Result<Changes>> Catalog::prepare_commit(const proto::CommitUploadRequest& request,
                                              std::string_view manifest, Commit& commit) {
  const UploadId upload{request.upload()};
  if (const auto same = find(request.name()); same && records::is_or_was(**same, upload)) {
    commit.video = **same;
    co_return Changes();
  }
  const auto begun = uploads_.find(upload);
  if (begun == uploads_.end() || begun->second.name() != request.name()) {
    co_return Error{ErrorCode::failed,
                    "the upload was given up after a long silence; put it again"};
  }
  proto::Video& video = commit.video = begun->second;
  std::optional<proto::Video>& replaced = commit.replaced;
  take_measures(request.sealed(), video);
  if (Status allowed = check_write(video, request.condition()); !allowed) co_return allowed.error();

  if (const proto::Video* holder = holder_of_name(video)) replaced = *holder;
  // The date of a name never goes back, even if the clock does.
  video.set_created_unix_ms(std::max({video.created_unix_ms(), request.sealed().created_unix_ms(),
                                      replaced ? replaced->created_unix_ms() : 0}));
  video.set_date_reused(is_date_reused(video));
  Changes with = replaced ? erasure_of(*replaced, video_key(replaced->name())) : Changes();
  if (!completed_by(video).empty()) with.erase.push_back(multiparts_.prefix + completed_by(video));
  if (replaced && !in_doubt_.contains(upload)) {
    auto pages = co_await this->manifest(upload_of(*replaced));
    if (!pages) co_return pages.error();
    in_doubt_[upload] = {upload_of(*replaced), std::move(*pages)};
  }
  co_return co_await prepare_entry(video, manifest, std::move(with));
}

void Catalog::apply_commit(const Commit& commit) {
  const auto& [video, replaced] = commit;
  drop_upload(upload_of(video));
  in_doubt_.erase(upload_of(video));
  multiparts_.records.erase(completed_by(video));
  if (replaced) forget_video(*replaced);
  remember(video);
  if (!replaced) return;
  on_replaced(replaced->copies(0));
  for (const proto::Copy& copy : replaced->copies()) announce_removal(copy);
}

Task<Status> Catalog::restore_video(proto::Video video, std::string_view manifest) {
  const auto lock = co_await mutex_.lock();
  const UploadId upload = upload_of(video);
  if (removed(upload) || find(upload) != nullptr) {
    co_return Error{ErrorCode::not_found, "the catalog has learnt of it meanwhile"};
  }
  // Byte for byte, since recovery keeps both of two old names that differ only in normalization.
  if (videos_.contains(video.name())) co_return name_is_taken(video.name());
  if (Status saved = co_await restore_bucket_of(video); !saved) co_return saved;
  Changes no_others;
  Status saved = co_await enter(video, manifest, std::move(no_others));
  if (saved) remember(std::move(video));
  co_return saved;
}

// Stores the video, with those other changes in the same commit. The caller remembers it.
Task<Status> Catalog::enter(const proto::Video& video, std::string_view manifest, Changes with) {
  auto changes = co_await prepare_entry(video, manifest, std::move(with));
  if (!changes) co_return changes.error();
  Status saved = co_await metadata_.commit(std::move(*changes));
  if (saved) drop_upload(upload_of(video));
  co_return saved;
}

// Returns `with`, and the changes that store the video.
Task<Result<Changes>> Catalog::prepare_entry(const proto::Video& video, std::string_view manifest,
                                             Changes with) {
  const UploadId upload = upload_of(video);
  // A long manifest goes ahead in pages. Nothing refers to them until the last commit.
  for (std::uint64_t page = 0; !manifest.empty(); ++page) {
    const std::string_view part = manifest.substr(0, manifest_page_bytes);
    manifest.remove_prefix(part.size());
    Changes ahead;
    (manifest.empty() ? with : ahead)
        .put.push_back({manifest_prefix(upload) + hex(page), std::string(part)});
    if (manifest.empty()) break;
    if (Status saved = co_await metadata_.commit(std::move(ahead)); !saved) co_return saved.error();
  }
  with.put.push_back({video_key(video.name()), video.SerializeAsString()});
  if (video.has_part()) with.put.push_back(format_entry());
  // A discard that was reported as failed may yet have landed.
  for (const std::string& key : {upload_key(upload), removal_of(upload).key}) {
    if (std::ranges::count(with.erase, key) == 0) with.erase.push_back(key);
  }
  co_return with;
}

// A commit that was reported as failed may yet have landed. If the upload were just discarded, a
// restart would then find it and the video that it was to replace both removed.
Task<Status> Catalog::undo_replacement(UploadId upload) {
  const auto doubt = in_doubt_.find(upload);
  if (doubt == in_doubt_.end()) co_return Status();
  if (const proto::Video* kept = find(doubt->second.replaced)) {
    Changes with;
    for (Entry& removal : erasure_of(*kept, "").put) with.erase.push_back(std::move(removal.key));
    Status saved = co_await enter(*kept, doubt->second.manifest, std::move(with));
    if (!saved) co_return saved;
  }
  in_doubt_.erase(doubt);
  co_return Status();
}

Task<Status> Catalog::discard_upload(UploadId upload) {
  const auto lock = co_await mutex_.lock();
  if (!uploads_.contains(upload)) co_return Status();
  const proto::Video video = uploads_[upload];
  if (Status undone = co_await undo_replacement(upload); !undone) co_return undone;
  Changes changes = erasure_of(video, upload_key(upload));
  // Its commit may have landed. The record must not outlast the tombstone that hides it.
  if (!videos_.contains(video.name())) changes.erase.push_back(video_key(video.name()));
  Status saved = co_await metadata_.commit(std::move(changes));
  if (!saved) co_return saved;
  announce_removal(video.copies(0));
  drop_upload(upload);
  co_return saved;
}

Task<Status> Catalog::forget_upload(UploadId upload) {
  const auto lock = co_await mutex_.lock();
  if (!uploads_.contains(upload)) co_return Status();
  Changes changes{.erase = {upload_key(upload)}, .erase_prefix = {manifest_prefix(upload)}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) drop_upload(upload);
  co_return saved;
}

void Catalog::drop_upload(UploadId upload) {
  if (const auto begun = uploads_.extract(upload))
    shards_by_server_.count_bytes(begun.mapped(), false);
}

}  // namespace millrace::coordinator
