#include "millrace/coordinator/sites/site_copier.h"

#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t servers_copying_at_once = 16;
constexpr int failures_that_count = 2;
constexpr Seconds longest_backoff{30};

bool lists(const auto& copies, const proto::Copy& copy) {
  return std::ranges::count(copies, copy.upload(), &proto::Copy::upload) > 0;
}

bool has_copies(const proto::Video& video, const std::string& reservation,
                std::span<const proto::Copy> due) {
  return std::ranges::count(video.copies(), reservation, &proto::Copy::reservation) ==
             std::ssize(due) &&
         std::ranges::all_of(due,
                             [&](const proto::Copy& copy) { return lists(video.copies(), copy); });
}

void set_copies(proto::Video& video, const std::string& reservation,
                std::span<const proto::Copy> due) {
  auto& copies = *video.mutable_copies();
  const auto unwanted = [&](const proto::Copy& copy) {
    return copy.reservation() == reservation && !lists(due, copy);
  };
  copies.erase(std::remove_if(copies.begin(), copies.end(), unwanted), copies.end());
  for (const proto::Copy& copy : due) {
    if (lists(copies, copy)) continue;
    for (proto::Shard& shard : *(*copies.Add() = copy).mutable_shards()) shard.set_damaged(true);
  }
}

}  // namespace

Task<Status> SiteCopier::sync_catalog(const proto::Reservation& reservation) {
  std::vector<std::vector<proto::Copy>> due(reservation.uploads_size());
  for (const proto::Reservation::Hold& hold : reservation.holds()) {
    const bool begun = context_.catalog.find_copy(UploadId{hold.copy().upload()}) !=
                       nullptr;  // Clocks may go back.
    if (begun || wall_now() >= held_period(reservation).from)
      due[hold.video()].push_back(hold.copy());
  }
  for (std::size_t k = 0; k < due.size(); ++k) {
    const UploadId upload{reservation.uploads(static_cast<int>(k))};
    const proto::Video* video = context_.catalog.find(upload);
    if (video == nullptr || has_copies(*video, reservation.id(), due[k])) continue;
    const Status saved = co_await context_.catalog.update_video(upload, [&](proto::Video& edited) {
      set_copies(edited, reservation.id(), due[k]);
      return Status();
    });
    reserved_.refresh();
    if (!saved) co_return saved;
  }
  std::erase_if(backoffs_, [&](const auto& entry) {
    return context_.catalog.find_copy(UploadId{entry.first.first}) == nullptr;
  });
  co_return Status();
}

void SiteCopier::build(const proto::Reservation& reservation) {
  for (const proto::Reservation::Hold& hold : reservation.holds()) {
    const proto::Copy* copy = context_.catalog.find_copy(UploadId{hold.copy().upload()});
    if (copy == nullptr || hold.leaving()) continue;
    for (const proto::Shard& shard : copy->shards()) {
      const ServerId server{shard.server()};
      const auto backoff = backoffs_.find({copy->upload(), server});
      if (!shard.damaged() || !context_.membership.up(server) ||
          busy_.size() == servers_copying_at_once ||
          (backoff != backoffs_.end() && steady_now() < backoff->second.until) ||
          !busy_.insert(server).second) {
        continue;
      }
      context_.loop.spawn(
          build_on(server, UploadId{reservation.uploads(static_cast<int>(hold.video()))}, *copy));
    }
  }
}

Task<> SiteCopier::build_on(ServerId server, UploadId video, proto::Copy copy) {
  std::vector<std::uint32_t> indices;
  for (int i = 0; i < copy.shards_size(); ++i) {
    if (ServerId{copy.shards(i).server()} == server && copy.shards(i).damaged())
      indices.push_back(i);
  }
  Status built = co_await context_.commands.copy(server, video, copy, indices);
  if (built) {
    built =
        co_await context_.catalog.update_video(UploadId{copy.upload()}, [&](proto::Video& edited) {
          const auto placed =
              std::ranges::find(*edited.mutable_copies(), copy.upload(), &proto::Copy::upload);
          for (const std::uint32_t index : indices)
            placed->mutable_shards(static_cast<int>(index))->set_damaged(false);
          return Status();
        });
  }
  if (context_.catalog.removed(UploadId{copy.upload()})) {
    context_.collector.add(server, UploadId{copy.upload()});
  } else if (built) {
    backoffs_.erase({copy.upload(), server});
  } else {
    Backoff& backoff = backoffs_[{copy.upload(), server}];
    backoff.reason =
        fmt::format("cannot copy to {}: {}", quote(copy.site()), built.error().message);
    backoff.until = steady_now() + std::min(Seconds(++backoff.failures), longest_backoff);
    log::warning("reservation {}: {}", quote(copy.reservation()), backoff.reason);
  }
  busy_.erase(server);
  progress_.notify();
}

bool SiteCopier::complete(const proto::Reservation& reservation) const {
  return std::ranges::all_of(reservation.holds(), [&](const proto::Reservation::Hold& hold) {
    const proto::Copy* copy = context_.catalog.find_copy(UploadId{hold.copy().upload()});
    return hold.leaving() ||
           (copy != nullptr && std::ranges::none_of(copy->shards(), &proto::Shard::damaged));
  });
}

std::string SiteCopier::obstacle(const proto::Reservation& reservation) const {
  for (const auto& [work, backoff] : backoffs_) {
    const proto::Copy* copy = context_.catalog.find_copy(UploadId{work.first});
    if (copy != nullptr && copy->reservation() == reservation.id() &&
        backoff.failures >= failures_that_count) {
      return backoff.reason;
    }
  }
  return "";
}

}  // namespace millrace::coordinator
