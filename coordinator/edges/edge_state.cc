#include "millrace/coordinator/edges/edge_state.h"

#include "millrace/common/records/records.h"

namespace millrace::coordinator {

std::size_t EdgeState::number_video(const proto::Video& video) {
  const UploadId upload = records::upload_of(video);
  if (const auto known = find(upload)) return *known;
  if (unused_.empty()) {
    unused_.push_back(videos_.size());
    videos_.emplace_back();
  }
  const std::size_t number = numbers_[upload] = unused_.back();
  unused_.pop_back();
  videos_[number] = {upload, video.name()};
  holdings().describe_video(number, video.size());
  return number;
}

std::optional<std::size_t> EdgeState::find(UploadId upload) const {
  const auto found = numbers_.find(upload);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<std::size_t> EdgeState::open_edge(ServerId server) const {
  const std::size_t number = std::ranges::find(edges, server) - edges.begin();
  const bool open = number < holdings().edges().size() && holdings().edges()[number].open();
  return open ? std::optional(number) : std::nullopt;
}

proto::EdgeStatusReply::Edge EdgeState::describe_edge(proto::ServerState state) const {
  proto::EdgeStatusReply::Edge described;
  if (const auto number = open_edge(ServerId{state.load().server().id()})) {
    const policy::Holdings::Edge& edge = holdings().edges()[*number];
    described.set_open(true);
    described.set_viewers(static_cast<std::uint32_t>(edge.viewers));
    described.set_copies(static_cast<std::uint32_t>(edge.copies.size()));
    described.set_arriving(static_cast<std::uint32_t>(edge.arriving));
    described.set_bytes(edge.bytes);
  }
  *described.mutable_state() = std::move(state);
  return described;
}

void EdgeState::describe_videos(std::size_t most, proto::EdgeStatusReply& reply) const {
  std::vector<std::pair<double, std::size_t>> ranked;
  for (std::size_t i = 0; most > 0 && i < videos_.size(); ++i) {
    if (videos_[i].upload != UploadId{}) ranked.emplace_back(-tier.demand().share(i), i);
  }
  most = std::min(most, ranked.size());
  std::ranges::partial_sort(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(most));
  for (const auto& [less_share, number] : std::span(ranked).first(most)) {
    const policy::Holdings::Video& held = holdings().videos()[number];
    auto& video = *reply.add_videos();
    video.set_name(videos_[number].name);
    video.set_share(-less_share);
    video.set_copies(static_cast<std::uint32_t>(held.holders.size()));
    video.set_viewers(static_cast<std::uint32_t>(held.viewers));
  }
}

void EdgeState::forget(std::size_t video) {
  tier.forget(video);
  numbers_.erase(std::exchange(videos_[video], {}).upload);
  unused_.push_back(video);
}

}  // namespace millrace::coordinator
