#include "millrace/coordinator/repair/recovery.h"

#include "millrace/common/base/names.h"
#include "millrace/common/records/records.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace::coordinator {
namespace {

constexpr int most_names_given = 1000;

// With the upload id added, within the bounds of a name.
std::string name_for_a_namesake(const proto::Video& video) {
  const std::string id = hex(records::upload_of(video));
  const std::string longer = video.name() + "." + id;
  return check_name("video", longer) ? longer : id;
}

class Recovery {
 public:
  Recovery(CoordinatorContext context, bool dry_run) : context_(context), dry_run_(dry_run) {}

  Task<Result<proto::RecoverReply>> run() {
    std::vector<ServerId> servers;
    for (const auto& [id, server] : context_.catalog.servers()) {
      if (!server.replaced() && !server.edge()) servers.push_back(id);
    }
    for (const ServerId server : servers) {
      if (!co_await take_stock(server))
        reply_.add_unreached_servers(context_.commands.name_of(server));
    }
    if (const Status removed = co_await repeat_removals(); !removed) co_return removed.error();
    for (const auto& [upload, shards] : unknown_) {
      if (!removed_.contains(upload)) co_await identify(shards);
    }
    // Of two with one name, the newer keeps it.
    std::ranges::sort(whole_, std::greater(),
                      [](auto& one) { return one.first.created_unix_ms(); });
    for (auto& [video, describer] : whole_) {
      const Status restored = co_await restore(std::move(video), describer);
      if (!restored && restored.error().code != ErrorCode::not_found) co_return restored.error();
    }
    if (dry_run_) co_return reply_;
    if (const Status noted = co_await context_.catalog.restore_removals(further_copies_); !noted) {
      co_return noted.error();
    }
    co_return reply_;
  }

 private:
  Task<Status> take_stock(ServerId server) {
    const auto held = co_await context_.commands.list(server);
    if (!held) co_return held.error();
    const Catalog& catalog = context_.catalog;
    for (const auto& each : *held) {
      const ShardId shard = records::shard_of(each.shard());
      if (catalog.find(shard.upload) == nullptr && !catalog.removed(shard.upload) &&
          !catalog.uploads().contains(shard.upload)) {
        unknown_[shard.upload].push_back({shard, server});
      }
    }
    for (proto::ListRemovedRequest request;;) {
      const auto page = co_await context_.commands.send(server, proto::list_removed, request);
      if (!page) co_return page.error();
      if (page->uploads().empty()) co_return Status();
      for (const std::uint64_t upload : page->uploads()) {
        if (!catalog.removed(UploadId{upload})) removed_.insert(UploadId{upload});
        request.set_after(upload);
      }
    }
  }

  Task<Status> repeat_removals() {
    std::vector<UploadId> to_note;
    for (const UploadId upload : removed_) {
      const proto::Video* video = context_.catalog.find(upload);
      if (video == nullptr) {
        to_note.push_back(upload);
        if (unknown_.contains(upload)) reply_.set_removed(reply_.removed() + 1);
      } else if (records::upload_of(*video) == upload) {
        reply_.set_removed(reply_.removed() + 1);
        freed_.insert(video->name());
        if (dry_run_) continue;
        if (Status gone = co_await context_.catalog.remove_video(upload); !gone) co_return gone;
      }
    }
    if (dry_run_) co_return Status();
    co_return co_await context_.catalog.restore_removals(std::move(to_note));
  }

  Task<Result<proto::Video>> read_label(Stray from, Bytes& manifest) {
    proto::DescribeShardRequest request;
    *request.mutable_shard() = records::record_of(from.shard);
    const auto label = co_await context_.commands.send(from.server, proto::describe_shard, request,
                                                       {.reply_payload = &manifest});
    if (!label) co_return label.error();
    const auto sound = transfer::make_stored_video(label->video(), manifest.view());
    if (!sound) co_return sound.error();
    co_return label->video();
  }

  // Finds out whose shards these are, and whether they are enough.
  Task<> identify(const std::vector<Stray>& shards) {
    proto::RecoverReply::Incomplete lacking;
    lacking.set_shards(static_cast<std::uint32_t>(shards.size()));
    for (const Stray describer : shards) {
      Bytes manifest;
      auto video = co_await read_label(describer, manifest);
      if (!video) continue;
      if (records::upload_of(*video) != describer.shard.upload) {
        // What such a copy was for is lost with the catalog, so it goes once its video is safe.
        copies_of_[records::upload_of(*video)].push_back(describer.shard.upload);
        if (context_.catalog.find(records::upload_of(*video)) != nullptr) release_copies(*video);
        co_return;
      }
      lacking.set_name(video->name());
      lacking.set_needed(video->copies(0).data_chunks());
      lacking.set_shards(place_as_found(*video, shards));
      if (lacking.shards() < lacking.needed()) break;
      whole_.emplace_back(std::move(*video), describer);
      co_return;
    }
    if (reply_.incomplete_size() < most_names_given) *reply_.add_incomplete() = std::move(lacking);
  }

  // A shard that was not found keeps the server that its label names, and counts as damaged there.
  // Returns how many were found.
  static std::uint32_t place_as_found(proto::Video& video, const std::vector<Stray>& shards) {
    video.mutable_copies()->DeleteSubrange(1, video.copies_size() - 1);
    proto::Copy& copy = *video.mutable_copies(0);
    copy.clear_plan();
    for (proto::Shard& shard : *copy.mutable_shards()) shard.set_damaged(true);
    std::uint32_t found = 0;
    for (const auto& [shard, server] : shards) {
      if (shard.index >= copy.shards_size() || !copy.shards(shard.index).damaged()) continue;
      copy.mutable_shards(shard.index)->set_server(number_of(server));
      copy.mutable_shards(shard.index)->set_damaged(false);
      ++found;
    }
    return found;
  }

  // The manifest is read again, so that no more than one is ever in memory.
  Task<Status> restore(proto::Video video, Stray describer) {
    const bool taken = context_.catalog.videos().contains(video.name()) &&
                       !(dry_run_ && freed_.contains(video.name()));
    if (taken || !given_.insert(video.name()).second) {
      video.set_name(name_for_a_namesake(video));
      if (reply_.renamed_size() < most_names_given) reply_.add_renamed(video.name());
    }
    if (!dry_run_) {
      Bytes manifest;
      if (const auto read = co_await read_label(describer, manifest); !read) co_return read.error();
      if (Status saved = co_await context_.catalog.restore_video(video, manifest.view()); !saved) {
        co_return saved;
      }
    }
    release_copies(video);
    reply_.set_recovered(reply_.recovered() + 1);
    if (reply_.names_size() < most_names_given) reply_.add_names(video.name());
    co_return Status();
  }

  void release_copies(const proto::Video& video) {
    for (const UploadId copy : std::exchange(copies_of_[records::upload_of(video)], {})) {
      further_copies_.push_back(copy);
    }
  }

  CoordinatorContext context_;
  bool dry_run_;
  std::map<UploadId, std::vector<Stray>> unknown_;
  std::set<UploadId> removed_;                         // As the servers know, and the catalog not.
  std::vector<std::pair<proto::Video, Stray>> whole_;  // Each with a shard that could describe it.
  std::map<UploadId, std::vector<UploadId>> copies_of_;
  std::vector<UploadId> further_copies_;
  std::set<std::string> freed_;
  std::set<std::string> given_;
  proto::RecoverReply reply_;
};

}  // namespace

Task<Result<proto::RecoverReply>> recover(CoordinatorContext context, InventoryCheck& inventory,
                                          bool dry_run) {
  auto reply = co_await Recovery(context, dry_run).run();
  for (const auto& [id, server] : context.catalog.servers()) inventory.request(id);
  co_return reply;
}

}  // namespace millrace::coordinator
