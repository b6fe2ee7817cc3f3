#include "millrace/common/policy/edge_holdings.h"

#include <algorithm>

#include "millrace/common/base/check.h"
#include "millrace/common/base/random.h"

namespace millrace::policy {

const Holdings::Copy* Holdings::Edge::find(std::size_t video) const {
  const auto found = std::ranges::find(copies, video, &Copy::video);
  return found == copies.end() ? nullptr : &*found;
}

bool Holdings::Edge::offers(std::size_t video) const {
  const Copy* copy = find(video);
  return copy != nullptr && copy->ready;
}

bool Holdings::Edge::may_evict(const Copy& copy) const {
  return copy.ready && std::ranges::find(watched, std::optional(copy.video)) == watched.end();
}

void Holdings::describe_video(std::size_t video, std::uint64_t bytes) {
  if (video >= videos_.size()) videos_.resize(video + 1);
  check(videos_[video].holders.empty(), "a video's size does not change under its copies");
  videos_[video].bytes = std::max<std::uint64_t>(bytes, 1);
}

void Holdings::open(std::size_t edge, const EdgeSize& size) {
  if (edge >= edges_.size()) edges_.resize(edge + 1);
  check(!edges_[edge].open() && size.streams > 0, "an edge opens once, and with a stream");
  edges_[edge].size = size;
  edges_[edge].watched.resize(size.streams);
  streams_ += size.streams;
  ++open_edges_;
}

void Holdings::close(std::size_t edge) {
  if (edge >= edges_.size() || !edges_[edge].open()) return;
  Edge& closing = edges_[edge];
  for (std::size_t stream = 0; stream < closing.size.streams; ++stream) {
    if (closing.watched[stream]) release_stream({edge, stream});
  }
  while (!closing.copies.empty()) drop(edge, closing.copies.back().video);
  streams_ -= closing.size.streams;
  --open_edges_;
  closing = {};
}

bool Holdings::has_room(std::size_t edge, std::size_t video) const {
  const Edge& target = edges_[edge];
  return !std::ranges::binary_search(videos_[video].holders, edge) &&
         target.size.takes(target.copies.size() + 1, target.bytes + videos_[video].bytes);
}

void Holdings::begin_copy(std::size_t edge, std::size_t video) {
  Edge& target = edges_[edge];
  check(target.open() && target.find(video) == nullptr, "an open edge has one copy of a video");
  target.copies.push_back({.video = video, .last_used = ++uses_});
  target.bytes += videos_[video].bytes;
  ++target.arriving;
  auto& holders = videos_[video].holders;
  holders.insert(std::ranges::lower_bound(holders, edge), edge);
  ++copies_;
}

void Holdings::finish_copy(std::size_t edge, std::size_t video) {
  Copy& copy = copy_at(edge, video);
  check(!copy.ready, "a copy is finished once");
  copy.ready = true;
  --edges_[edge].arriving;
  if (edges_[edge].free()) ++videos_[video].free;
}

void Holdings::drop(std::size_t edge, std::size_t video) {
  Edge& holder = edges_[edge];
  const auto copy = std::ranges::find(holder.copies, video, &Copy::video);
  if (copy == holder.copies.end()) return;
  if (!copy->ready) --holder.arriving;
  if (copy->ready && holder.free()) --videos_[video].free;
  holder.bytes -= videos_[video].bytes;
  holder.copies.erase(copy);
  std::erase(videos_[video].holders, edge);
  --copies_;
}

void Holdings::apply(const Swap& swap) {
  for (const std::size_t video : swap.evicted) {
    check(edges_[swap.edge].may_evict(copy_at(swap.edge, video)),
          "a video is not evicted under a viewer");
    drop(swap.edge, video);
  }
  if (swap.video) begin_copy(swap.edge, *swap.video);
}

EdgeStream Holdings::assign_stream(std::size_t edge, std::size_t video,
                                   std::optional<std::size_t> stream) {
  Edge& host = edges_[edge];
  Copy& copy = copy_at(edge, video);
  check(host.free() && copy.ready, "a viewer is sent to a ready copy on a free edge");
  if (!stream) {
    stream = std::ranges::find(host.watched, std::optional<std::size_t>()) - host.watched.begin();
  }
  check(!host.watched.at(*stream), "a stream has one viewer");
  host.watched[*stream] = video;
  copy.last_used = ++uses_;
  ++host.viewers;
  ++videos_[video].viewers;
  ++viewers_;
  if (!host.free()) count_as_free(host, false);
  return {edge, *stream};
}

void Holdings::release_stream(EdgeStream assigned) {
  Edge& host = edges_[assigned.edge];
  check(host.watched.at(assigned.stream).has_value(), "a stream is given up once");
  if (!host.free()) count_as_free(host, true);
  --videos_[*host.watched[assigned.stream]].viewers;
  host.watched[assigned.stream].reset();
  --host.viewers;
  --viewers_;
}

std::uint64_t Holdings::stream_draw(EdgeStream assigned) const {
  std::uint64_t draw = 0;
  while (Random(draw).below(edges_[assigned.edge].size.streams) != assigned.stream) ++draw;
  return draw;
}

double Holdings::busy_share() const {
  return streams_ == 0 ? 0 : static_cast<double>(viewers_) / static_cast<double>(streams_);
}

double Holdings::copies_an_edge() const {
  return open_edges_ == 0 ? 0 : static_cast<double>(copies_) / static_cast<double>(open_edges_);
}

std::size_t Holdings::streams_an_edge() const {
  return open_edges_ == 0 ? 1 : streams_ / open_edges_;
}

Holdings::Copy& Holdings::copy_at(std::size_t edge, std::size_t video) {
  const auto copy = std::ranges::find(edges_[edge].copies, video, &Copy::video);
  check(copy != edges_[edge].copies.end(), "the edge has a copy of the video");
  return *copy;
}

void Holdings::count_as_free(const Edge& edge, bool free) {
  for (const Copy& copy : edge.copies) {
    if (copy.ready) free ? ++videos_[copy.video].free : --videos_[copy.video].free;
  }
}

}  // namespace millrace::policy
