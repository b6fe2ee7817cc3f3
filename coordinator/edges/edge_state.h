// The edge tier's state, in the numbers that policy::EdgeTier knows videos and edges by. None of it
// is stored: a new leader learns it again from the edges' disks and from the viewers.
#pragma once

#include <unordered_map>

#include "millrace/common/policy/edge_tier.h"
#include "millrace/common/records/edge_methods.h"
#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {

class EdgeState {
 public:
  struct Video {
    UploadId upload{};  // Zero while the number is not in use.
    std::string name;
  };

  explicit EdgeState(const policy::EdgeRules& rules) : tier(rules) {}

  // Gives the video a number if it has none.
  std::size_t number_video(const proto::Video& video);
  [[nodiscard]] std::optional<std::size_t> find(UploadId upload) const;
  [[nodiscard]] const std::vector<Video>& videos() const { return videos_; }

  // The edge's number, if it is open: up, and with known contents.
  [[nodiscard]] std::optional<std::size_t> open_edge(ServerId server) const;

  [[nodiscard]] proto::EdgeStatusReply::Edge describe_edge(proto::ServerState state) const;
  void describe_videos(std::size_t most, proto::EdgeStatusReply& reply) const;

  // Drops the video's copies. Its leases must have been ended first.
  void forget(std::size_t video);

  [[nodiscard]] policy::Holdings& holdings() { return tier.holdings(); }
  [[nodiscard]] const policy::Holdings& holdings() const { return tier.holdings(); }

  policy::EdgeTier tier;
  std::vector<ServerId> edges;
  proto::EdgeCounts counts;

 private:
  std::vector<Video> videos_;
  std::unordered_map<UploadId, std::size_t> numbers_;
  std::vector<std::size_t> unused_;
};

}  // namespace millrace::coordinator
