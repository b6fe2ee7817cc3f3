// The cluster's lasting knowledge: its servers, videos, reservations and buckets, and what has
// been removed.
//
// All but the manifests is also in memory, so a lookup never waits. A change goes to the metadata
// first and to memory after. Puts and removals that come together share a commit, and every other
// change has its own. docs/formats.md lists the keys.
#pragma once

#include <boost/range/iterator_range_core.hpp>
#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include <array>
#include <functional>
#include <map>
#include <set>

#include "millrace/common/base/ids.h"
#include "millrace/common/net/wait.h"
#include "millrace/coordinator/catalog/group_commit.h"
#include "millrace/coordinator/catalog/parts_index.h"
#include "millrace/coordinator/catalog/shards_by_server.h"
#include "millrace/proto/coordinator.pb.h"
#include "millrace/proto/objects.pb.h"
#include "millrace/proto/sites.pb.h"

namespace millrace::coordinator {

// An upload is begun, and then either committed or discarded. Nothing is ever deleted from a chunk
// server because the catalog does not know it, only because the catalog lists it as removed, or as
// held by another server.
class Catalog {
 public:
  explicit Catalog(Metadata& metadata) : metadata_(metadata) {}

  // Call this first. An empty catalog becomes a new cluster's.
  Task<Status> load();

  [[nodiscard]] ClusterId cluster() const { return ClusterId{cluster_.id()}; }
  [[nodiscard]] const std::map<ServerId, proto::Server>& servers() const { return servers_; }
  [[nodiscard]] const std::map<std::string, proto::Video>& videos() const { return videos_; }
  [[nodiscard]] const std::map<UploadId, proto::Video>& uploads() const { return uploads_; }
  [[nodiscard]] const std::map<std::string, proto::Reservation>& reservations() const {
    return reservations_;
  }
  [[nodiscard]] const std::map<std::string, proto::Bucket>& buckets() const {
    return buckets_.records;
  }
  // These two are by id.
  [[nodiscard]] const std::map<std::string, proto::AccessKey>& access_keys() const {
    return access_keys_.records;
  }
  [[nodiscard]] const std::map<std::string, proto::Multipart>& multiparts() const {
    return multiparts_.records;
  }
  [[nodiscard]] const ShardsByServer& shards_by_server() const { return shards_by_server_; }
  [[nodiscard]] const PartsIndex& parts() const { return parts_; }
  // In these two, a video in parts counts once.
  [[nodiscard]] std::uint64_t video_count() const { return videos_.size() - parts_.hidden_parts(); }
  [[nodiscard]] std::uint64_t video_bytes() const { return video_bytes_ - parts_.hidden_bytes(); }
  [[nodiscard]] bool removed(UploadId upload) const { return removed_.contains(upload); }
  [[nodiscard]] const boost::unordered_flat_set<UploadId>& tombstones() const { return removed_; }

  // Of tombstone collection: the last round that was opened, and the last that may have erased any.
  [[nodiscard]] std::uint64_t round() const { return cluster_.round(); }
  [[nodiscard]] std::uint64_t collected_round() const { return cluster_.collected_round(); }
  Task<Status> raise_rounds(std::uint64_t opened, std::uint64_t collected);
  Task<Status> erase_tombstones(std::vector<UploadId> uploads);

  // True from a rebuild of a damaged database, which may have lost any record, until
  // finish_recovery(). It outlasts a restart.
  [[nodiscard]] bool needs_recovery() const { return !rebuilt_.empty(); }
  Task<Status> finish_recovery();

  // Damage to the catalog's files, as of the last refresh.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  Task<> refresh_warnings() { warnings_ = co_await metadata_.warnings(); }

  // What commands carry, so that chunk servers can tell a deposed leader's. Each leader raises it.
  [[nodiscard]] std::uint64_t term() const { return term_; }
  Task<Status> raise_term_above(std::uint64_t seen);

  // Whether no coordinator can have led this cluster before: load() found an empty catalog, and no
  // store of an earlier one has been accepted since.
  [[nodiscard]] bool is_new_cluster() const { return created_ && cluster_.earlier().empty(); }

  // Rises with every change to a video or a server.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }
  // How many of those changes were the coming or the going of a video.
  [[nodiscard]] std::uint64_t turnover() const { return turnover_; }

  // What these point to may change or go at the next co_await. A name finds the video of exactly
  // those bytes, or else one whose name differs only in Unicode normalization.
  [[nodiscard]] Result<const proto::Video*> find(const std::string& name) const;
  [[nodiscard]] const proto::Video* find(UploadId any_copy) const;
  [[nodiscard]] const proto::Copy* find_copy(UploadId copy) const;
  [[nodiscard]] const proto::Video* find_by_original(UploadId upload) const;

  using VideoRange = boost::iterator_range<std::map<std::string, proto::Video>::const_iterator>;
  [[nodiscard]] VideoRange videos_under(std::string prefix) const;

  // The records that hold the video's bytes, in order. Its own is the last, and often the only one.
  [[nodiscard]] std::vector<const proto::Video*> parts_of(const proto::Video& video) const;
  [[nodiscard]] bool has_lost_parts(const proto::Video& video) const;

  // Whether the video could be committed now. Fails with `already_exists` if its name is taken or
  // the condition does not hold, and with `not_found` if its bucket, its multipart upload or the
  // object that the condition names is missing.
  [[nodiscard]] Status check_write(const proto::Video& video,
                                   const proto::WriteCondition& condition = {}) const;
  [[nodiscard]] Status check_bucket(const std::string& name) const;
  [[nodiscard]] Status check_multipart(const std::string& id) const;

  Task<Result<std::string>> manifest(UploadId upload);

  // Refuses a store of another cluster, unless this catalog is so new that it may be the
  // replacement for that cluster's, or has lost its own id to damage.
  Task<Status> accept_cluster(ClusterId cluster);
  Task<Status> save_servers(std::vector<proto::Server> servers);
  Task<Status> forget_server(ServerId server);

  // The video counts as placed from the moment of the call.
  Task<Status> begin_upload(proto::Video video);
  // Counts that much as placed from now on. It is not stored, since the commit brings the size.
  void grow_upload(UploadId upload, std::uint64_t shard_bytes);
  // Just before the commit, makes it what its shards say: a hidden part, a head or a whole video.
  void settle_part(UploadId upload, const proto::Video& sealed);

  // What a commit did. By the time it returns, later writes may have changed the name again.
  struct Commit {
    proto::Video video;
    std::optional<proto::Video> replaced;
  };

  // The video that it replaces is removed in the same step, and so is its multipart upload. It is
  // dated as the request's sealed video is, if that is later.
  Task<Status> commit_upload(proto::CommitUploadRequest request, std::string_view manifest,
                             Commit* done = nullptr);

  // These two do nothing to an upload that was committed. A forgotten one's shards stay.
  Task<Status> discard_upload(UploadId upload);
  Task<Status> forget_upload(UploadId upload);

  // `edit` gets the video as it is when its turn has come, and may refuse. It keeps the name, and
  // the first copy unless it switches to a replacement. A copy that it drops is removed for good.
  Task<Status> update_video(UploadId any_copy, std::function<Status(proto::Video&)> edit);

  // Succeeds also if it is gone already. `permit` is asked when its turn has come.
  Task<Status> remove_video(UploadId video, std::function<Status(const proto::Video&)> permit = {});

  // `edit` gets the reservation as it is when its turn has come, or an empty one, and may refuse.
  Task<Status> update_reservation(std::string id, std::function<Status(proto::Reservation&)> edit);
  Task<Status> forget_reservation(std::string id);

  // Adding what is there already succeeds, and so does removing a key or an upload that is gone.
  Task<Status> add_bucket(proto::Bucket bucket);
  Task<Status> remove_bucket(std::string name);
  Task<Status> add_access_key(proto::AccessKey key);
  Task<Status> remove_access_key(std::string id);
  Task<Status> add_multipart(proto::Multipart multipart);
  Task<Status> remove_multipart(std::string id);

  // For recovery: enters what the chunk servers hold, and what they know to have been removed.
  Task<Status> restore_video(proto::Video video, std::string_view manifest);
  Task<Status> restore_removals(std::vector<UploadId> uploads);
  // Leaves no tombstone, so a shard that turns up after all is kept.
  Task<Status> unlist_video(UploadId video);

  // Each is told of every copy that has been removed or discarded, with the servers that it had.
  std::vector<std::function<void(const proto::Copy&)>> on_removed;

  // Told in the very step in which find() begins to give another answer for the video's name.
  enum class NameChange { added, updated, removed };
  std::function<void(const proto::Video&, NameChange)> on_name_change = [](auto&, auto) {};

  // Told, just before on_removed, of the first copy of a video that another has replaced.
  std::function<void(const proto::Copy&)> on_replaced = [](const auto& /*copy*/) {};
  std::function<Status(const proto::Video&)> check_replaceable = [](auto&) { return Status(); };

 private:
  template <class Record>
  struct Table {
    std::string prefix;
    std::map<std::string, Record> records{};

    [[nodiscard]] Entry entry(const std::string& key, const Record& record) const {
      return {prefix + key, record.SerializeAsString()};
    }
  };

  struct Undo {
    UploadId replaced{};
    std::string manifest;
  };

  // These are called with the mutex held.
  Task<Result<Changes>> prepare_commit(const proto::CommitUploadRequest& request,
                                       std::string_view manifest, Commit& commit);
  void apply_commit(const Commit& commit);
  Task<Result<Changes>> prepare_entry(const proto::Video& video, std::string_view manifest,
                                      Changes with);
  Task<Status> save_cluster(proto::Cluster record);
  Task<Status> restore_bucket_of(const proto::Video& video);
  template <class Record>
  Task<Status> add_record(Table<Record>& table, std::string key, Record record);
  template <class Record>
  Task<Status> erase_record(Table<Record>& table, std::string key);

  // What a write of this record depends on: its name, and the other parts of its video.
  static std::vector<std::string> subjects_of(const std::string& name, const proto::Video& video);
  static Entry format_entry();  // Written with every part, and absent until the first.
  static Status check_format(const Entry& entry);
  [[nodiscard]] Status check_earlier_parts(const proto::Video& video) const;

  [[nodiscard]] const proto::Video* holder_of_name(const proto::Video& video) const;
  Task<Status> for_each(std::string prefix, std::function<Status(const Entry&)> visit);
  Task<Status> drop_broken_records();
  Task<Status> erase_hidden_videos();
  Task<Status> enter(const proto::Video& video, std::string_view manifest, Changes with);
  Task<Status> undo_replacement(UploadId upload);
  Task<Status> copy_manifest(UploadId from, UploadId to);
  void remember(proto::Video video);
  void forget_video(const proto::Video& video);
  void note_name_change(const proto::Video& video, NameChange change);
  [[nodiscard]] bool is_date_reused(const proto::Video& video) const;
  void drop_upload(UploadId upload);
  void announce_removal(const proto::Copy& copy);

  Metadata& metadata_;
  net::AsyncMutex mutex_;
  GroupCommit group_{metadata_, mutex_};
  proto::Cluster cluster_;
  std::map<ServerId, proto::Server> servers_;
  std::map<std::string, proto::Video> videos_;
  // The names in videos_ that are not normalized, by their normalized form.
  std::map<std::string, std::set<std::string>> other_spellings_;
  boost::unordered_flat_map<UploadId, const proto::Video*> by_copy_;
  std::map<UploadId, proto::Video> uploads_;
  std::map<UploadId, Undo> in_doubt_;  // Uploads whose commit, as a replacement, has failed.
  boost::unordered_flat_set<UploadId> removed_;
  std::vector<std::string> hidden_;  // Videos that have a record, and a tombstone too.
  std::map<std::string, proto::Reservation> reservations_;
  Table<proto::Bucket> buckets_{"bucket/"};
  Table<proto::AccessKey> access_keys_{"key/"};
  Table<proto::Multipart> multiparts_{"multipart/"};
  ShardsByServer shards_by_server_;
  PartsIndex parts_;
  std::uint64_t video_bytes_ = 0;
  std::uint64_t revision_ = 0;
  std::uint64_t turnover_ = 0;
  std::uint64_t term_ = 0;
  std::string rebuilt_;
  std::vector<std::string> warnings_;

  bool created_ = false;
  boost::unordered_flat_map<UploadId, UploadId> recoded_uploads_;  // The present by the original.
  // The latest second of creation among the videos that were removed, by a hash of their names.
  std::array<std::int64_t, 4096> departed_dates_{};
};

}  // namespace millrace::coordinator
