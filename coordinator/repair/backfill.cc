#include "millrace/coordinator/repair/backfill.h"

#include "millrace/common/records/records.h"

namespace millrace::coordinator {
namespace {

// The giver must not end up the emptier, or the two would only have changed places. Half a shard of
// slack keeps the noise in their free space from deciding a tie.
bool evens_out(policy::Candidate giver, policy::Candidate taker, std::uint64_t bytes) {
  const auto after = [](policy::Candidate server, std::int64_t gained) {
    server.stored_bytes += gained;
    server.free_bytes -= gained;
    return server.fullness();
  };
  const auto size = static_cast<std::int64_t>(bytes);
  return after(giver, -size / 2) > after(taker, size);
}

}  // namespace

std::optional<RepairTask> next_backfill(const CoordinatorContext& context, ServerId server,
                                        const std::function<bool(UploadId)>& busy) {
  const auto taker = context.placer.candidate(server);
  if (!taker || context.membership.hung(server)) return std::nullopt;
  std::vector<std::pair<policy::Candidate, ServerId>> givers;
  for (const auto& [id, record] : context.catalog.servers()) {
    const auto giver = context.placer.candidate(id);
    if (giver && giver->fullness() > taker->fullness()) givers.emplace_back(*giver, id);
  }
  std::ranges::sort(givers, std::greater(), [](auto& giver) { return giver.first.fullness(); });

  for (const auto& [giver, id] : givers) {
    for (const auto& [shard, since] : context.catalog.shards_by_server().shards(id)) {
      const proto::Video& video = *context.catalog.find(shard.upload);
      const proto::Copy& copy = video.copies(0);
      if (records::replacement_of(video) != nullptr) continue;  // Its shards are about to go.
      if (UploadId{copy.upload()} == shard.upload && !records::has_server(copy.shards(), server) &&
          !is_pinned(copy) && !busy(shard.upload) && context.placer.may_hold(server, copy) &&
          evens_out(giver, *taker, copy.shard_bytes()) &&
          context.placer.zone_gain(copy, shard.index, server) >= 0) {
        return RepairTask{RepairTask::Kind::fill, shard, server};
      }
    }
  }
  return std::nullopt;
}

}  // namespace millrace::coordinator
