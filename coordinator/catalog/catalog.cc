#include "millrace/coordinator/catalog/catalog.h"

#include <set>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/disk/rebuild.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/coordinator/catalog/catalog_keys.h"

namespace millrace::coordinator {
namespace {

const std::string rebuilt_key(disk::rebuilt_key);
const std::string rebuilt_without_id = "without its id";

// Makes a visitor for entries out of one for their records.
template <class Record>
std::function<Status(const Entry&)> parsed(auto take) {
  return [take](const Entry& entry) -> Status {
    Record record;
    bool sound = record.ParseFromString(entry.value);
    if constexpr (std::is_same_v<Record, proto::Video>) sound = sound && !record.copies().empty();
    if (!sound) return make_error(ErrorCode::corrupt, "the record {} is damaged", quote(entry.key));
    take(record);
    return {};
  };
}

bool is_manifest_of(const proto::Video& video, const std::string& stored) {
  proto::Manifest manifest;
  if (!manifest.ParseFromString(stored)) return false;
  std::uint64_t size = 0;
  for (const auto& file : manifest.files()) size += file.size();
  return !manifest.files().empty() && size == records::own_size(video);
}

}  // namespace

Task<Status> Catalog::load() {
  co_await refresh_warnings();
  if (Status dropped = co_await drop_broken_records(); !dropped) co_return dropped;
  const std::vector<std::pair<std::string, std::function<Status(const Entry&)>>> kinds{
      {"cluster",
       [&](const Entry& entry) {
         if (entry.key != "cluster") return check_format(entry);
         return parsed<proto::Cluster>([&](auto& record) { cluster_ = record; })(entry);
       }},
      {"term",
       [&](const Entry& entry) {
         term_ = from_hex<std::uint64_t>(entry.value);
         return Status();
       }},
      {"server/",
       parsed<proto::Server>([&](auto& server) { servers_[ServerId{server.id()}] = server; })},
      {"removed/",
       [&](const Entry& entry) {
         removed_.insert(from_hex<UploadId>(split(entry.key, '/').back()));
         return Status();
       }},
      // A write that was reported as failed may yet have landed, so a video can be both.
      {"video/", parsed<proto::Video>([&](auto& video) {
         if (removed(upload_of(video))) return hidden_.push_back(video.name());
         remember(std::move(video));
       })},
      {"reservation/",
       parsed<proto::Reservation>([&](auto& record) { reservations_[record.id()] = record; })},
      {buckets_.prefix,
       parsed<proto::Bucket>([&](auto& bucket) { buckets_.records[bucket.name()] = bucket; })},
      {access_keys_.prefix,
       parsed<proto::AccessKey>([&](auto& key) { access_keys_.records[key.id()] = key; })},
      {multiparts_.prefix,
       parsed<proto::Multipart>([&](auto& each) { multiparts_.records[each.id()] = each; })},
      {"upload/", parsed<proto::Video>([&](auto& video) {
         shards_by_server_.count_bytes(uploads_[upload_of(video)] = video, true);
       })},
  };
  for (const auto& [prefix, visit] : kinds) {
    if (Status read = co_await for_each(prefix, visit); !read) co_return read;
  }
  if (cluster_.id() != 0) co_return Status();
  created_ = !needs_recovery();
  cluster_.set_id(number_of(fresh_id<ClusterId>()));
  Changes changes{.put = {{"cluster", cluster_.SerializeAsString()}}};
  if (needs_recovery()) changes.put.push_back({rebuilt_key, rebuilt_ = rebuilt_without_id});
  co_return co_await metadata_.commit(std::move(changes));
}

// A rebuild can keep a video and lose its manifest, which a recovery then reads from a shard. It
// can also bring back the record of an upload that was committed, whose expiry would erase the
// manifest.
Task<Status> Catalog::drop_broken_records() {
  Status status = co_await for_each(rebuilt_key, [&](const Entry& entry) {
    rebuilt_ = entry.value;
    return Status();
  });
  if (!status || !needs_recovery()) co_return status;
  std::vector<proto::Video> videos;
  std::set<UploadId> uploads;
  const auto add_video = parsed<proto::Video>([&](auto& video) { videos.push_back(video); });
  const auto add_upload =
      parsed<proto::Video>([&](auto& video) { uploads.insert(upload_of(video)); });
  status = co_await for_each("video/", add_video);
  if (status) status = co_await for_each("upload/", add_upload);
  for (const proto::Video& video : videos) {
    if (!status) break;
    const auto stored = co_await manifest(upload_of(video));
    if (!stored) co_return stored.error();
    Changes changes;
    if (uploads.contains(upload_of(video))) changes.erase.push_back(upload_key(upload_of(video)));
    if (!is_manifest_of(video, *stored)) {
      log::warning("the catalog has lost the manifest of {}", quote(video.name()));
      changes.erase.push_back(video_key(video.name()));
    }
    if (!changes.erase.empty()) status = co_await metadata_.commit(std::move(changes));
  }
  co_return status;
}

Task<Status> Catalog::finish_recovery() {
  const auto lock = co_await mutex_.lock();
  for (const auto& [name, video] : videos_) {
    if (Status saved = co_await restore_bucket_of(video); !saved) co_return saved;
  }
  Changes changes{.erase = {rebuilt_key}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) rebuilt_.clear();
  co_return saved;
}

Task<Status> Catalog::for_each(std::string prefix, std::function<Status(const Entry&)> visit) {
  for (std::string after;;) {
    const auto page = co_await metadata_.scan(prefix, after);
    if (!page) co_return page.error();
    if (page->empty()) co_return Status();
    for (const Entry& entry : *page) {
      if (Status visited = visit(entry); !visited) co_return visited;
    }
    after = page->back().key;
  }
}

const proto::Video* Catalog::find(UploadId any_copy) const {
  const auto found = by_copy_.find(any_copy);
  return found == by_copy_.end() ? nullptr : found->second;
}

const proto::Copy* Catalog::find_copy(UploadId copy) const {
  const proto::Video* video = find(copy);
  if (video == nullptr) return nullptr;
  return &*std::ranges::find(video->copies(), number_of(copy), &proto::Copy::upload);
}

Result<const proto::Video*> Catalog::find(const std::string& name) const {
  if (const auto found = videos_.find(name); found != videos_.end()) return &found->second;
  const std::string normal = normalized(name);
  // An S3 object is found only by its exact key.
  if (const auto found = videos_.find(normal);
      found != videos_.end() && !found->second.has_object()) {
    return &found->second;
  }
  if (const auto others = other_spellings_.find(normal); others != other_spellings_.end()) {
    for (const std::string& spelling : others->second) {
      if (!videos_.at(spelling).has_object()) return &videos_.at(spelling);
    }
  }
  return make_error(ErrorCode::not_found, "there is no video called {}; 'millrace ls' lists them",
                    quote(name));
}

Task<Result<std::string>> Catalog::manifest(UploadId upload) {
  std::string manifest;
  for (std::string after;;) {
    const auto pages = co_await metadata_.scan(manifest_prefix(upload), after);
    if (!pages) co_return pages.error();
    if (pages->empty() && !after.empty()) {  // A commit may have erased all since the last scan.
      const auto first = co_await metadata_.scan(manifest_prefix(upload), "");
      if (!first) co_return first.error();
      if (first->empty()) manifest.clear();
    }
    for (const Entry& page : *pages) manifest += page.value;
    // Only the last page is short, so most manifests take one scan.
    if (pages->empty() || pages->back().value.size() < manifest_page_bytes) co_return manifest;
    after = pages->back().key;
  }
}

Task<Status> Catalog::raise_term_above(std::uint64_t seen) {
  const auto lock = co_await mutex_.lock();
  if (term_ > seen) co_return Status();
  Changes changes{.put = {{"term", hex(seen + 1)}}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) term_ = seen + 1;
  co_return saved;
}

Task<Status> Catalog::accept_cluster(ClusterId cluster) {
  const auto lock = co_await mutex_.lock();
  if (cluster == this->cluster() ||
      std::ranges::count(cluster_.earlier(), number_of(cluster)) > 0) {
    co_return Status();
  }
  const bool is_new = videos_.empty() && uploads_.empty() && removed_.empty() && round() == 0;
  if (!is_new && rebuilt_ != rebuilt_without_id) {
    co_return Error{ErrorCode::invalid,
                    "this store belongs to another cluster than that coordinator; give the server "
                    "its own coordinator, or an empty folder"};
  }
  proto::Cluster record = cluster_;
  record.add_earlier(number_of(cluster));
  co_return co_await save_cluster(std::move(record));
}

Task<Status> Catalog::save_cluster(proto::Cluster record) {
  Changes changes{.put = {{"cluster", record.SerializeAsString()}}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) cluster_ = record;
  co_return saved;
}

Task<Status> Catalog::save_servers(std::vector<proto::Server> servers) {
  const auto lock = co_await mutex_.lock();
  Changes changes;
  for (const auto& server : servers) {
    const auto known = servers_.find(ServerId{server.id()});
    std::string record = server.SerializeAsString();
    if (known != servers_.end() && known->second.SerializeAsString() == record) continue;
    changes.put.push_back({server_key(ServerId{server.id()}), std::move(record)});
  }
  if (changes.put.empty()) co_return Status();  // So servers can report while the disk is full.
  if (Status saved = co_await metadata_.commit(std::move(changes)); !saved) co_return saved;
  for (const auto& server : servers) servers_[ServerId{server.id()}] = server;
  ++revision_;
  co_return Status();
}

Task<Status> Catalog::forget_server(ServerId server) {
  const auto lock = co_await mutex_.lock();
  Changes changes{.erase = {server_key(server)}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) revision_ += servers_.erase(server);
  co_return saved;
}

Task<Status> Catalog::update_video(UploadId any_copy, std::function<Status(proto::Video&)> edit) {
  const auto lock = co_await mutex_.lock();
  const proto::Video* const before = find(any_copy);
  if (before == nullptr) co_return Error{ErrorCode::not_found, "the video has been removed"};
  proto::Video after = *before;
  if (Status edited = edit(after); !edited) co_return edited;
  check(after.name() == before->name() && records::is_or_was(after, upload_of(*before)),
        "an edit keeps the video what it is");
  Changes changes{.put = {{video_key(after.name()), after.SerializeAsString()}}};
  if (changes.put[0].value == before->SerializeAsString()) co_return Status();

  if (upload_of(after) != upload_of(*before)) {
    Status copied = co_await copy_manifest(upload_of(*before), upload_of(after));
    if (!copied) co_return copied;
  }
  std::vector<proto::Copy> dropped;
  for (const proto::Copy& copy : before->copies()) {
    if (std::ranges::count(after.copies(), copy.upload(), &proto::Copy::upload) > 0) continue;
    changes.put.push_back(removal_of(UploadId{dropped.emplace_back(copy).upload()}));
    if (copy.site().empty())
      changes.erase_prefix.push_back(manifest_prefix(UploadId{copy.upload()}));
  }
  if (Status saved = co_await metadata_.commit(std::move(changes)); !saved) co_return saved;
  remember(std::move(after));
  for (const proto::Copy& copy : dropped) announce_removal(copy);
  co_return Status();
}

// Nothing refers to the new pages until the video has that upload id.
Task<Status> Catalog::copy_manifest(UploadId from, UploadId to) {
  std::vector<Entry> pages;
  Status status = co_await for_each(manifest_prefix(from), [&](const Entry& page) {
    pages.push_back({manifest_prefix(to) + hex(std::uint64_t{pages.size()}), page.value});
    return Status();
  });
  for (Entry& page : pages) {
    Changes changes{.put = {std::move(page)}};
    if (status) status = co_await metadata_.commit(std::move(changes));
  }
  co_return status;
}

Task<Status> Catalog::update_reservation(std::string id,
                                         std::function<Status(proto::Reservation&)> edit) {
  const auto lock = co_await mutex_.lock();
  proto::Reservation record = reservations_.contains(id) ? reservations_[id] : proto::Reservation();
  if (Status edited = edit(record); !edited) co_return edited;
  Changes changes{.put = {{reservation_key(id), record.SerializeAsString()}}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) reservations_[id] = std::move(record);
  co_return saved;
}

Task<Status> Catalog::forget_reservation(std::string id) {
  const auto lock = co_await mutex_.lock();
  Changes changes{.erase = {reservation_key(id)}};
  Status saved = co_await metadata_.commit(std::move(changes));
  if (saved) reservations_.erase(id);
  co_return saved;
}

void Catalog::remember(proto::Video video) {
  if (const std::string normal = normalized(video.name()); normal != video.name()) {
    other_spellings_[normal].insert(video.name());
  }
  proto::Video& entry = videos_[video.name()];
  note_name_change(video, entry.copies().empty() ? NameChange::added : NameChange::updated);
  if (entry.copies().empty()) ++turnover_;
  video_bytes_ += video.size() - entry.size();
  shards_by_server_.change(entry, video, ++revision_);
  parts_.change(entry, video);
  entry = std::move(video);
  for (const proto::Copy& copy : entry.copies()) by_copy_[UploadId{copy.upload()}] = &entry;
}

void Catalog::forget_video(const proto::Video& video) {
  note_name_change(video, NameChange::removed);
  for (const proto::Copy& copy : video.copies()) by_copy_.erase(UploadId{copy.upload()});
  videos_.erase(video.name());
  if (const auto others = other_spellings_.find(normalized(video.name()));
      others != other_spellings_.end()) {
    others->second.erase(video.name());
    if (others->second.empty()) other_spellings_.erase(others);
  }
  ++turnover_;
  video_bytes_ -= video.size();
  parts_.change(video, {});
  shards_by_server_.change(video, {}, ++revision_);
}

}  // namespace millrace::coordinator
