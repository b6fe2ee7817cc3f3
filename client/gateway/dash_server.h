// Serves a video in fMP4 as DASH. Nothing is stored for it: the manifest is written from the HLS
// playlists, and a segment with several tracks is split, whenever a player asks.
#pragma once

#include "millrace/client/dash/split_name.h"
#include "millrace/client/gateway/viewings.h"

namespace millrace::gateway {

// It must outlive the loop's tasks.
class DashServer {
 public:
  // Splitting needs the whole segment in memory, until its response has been sent.
  static constexpr std::uint64_t max_split_segment_bytes = 128 * mib;
  static constexpr std::uint64_t max_split_bytes_held = gib;

  // With `cuts`, a manifest lists no rendition above its viewing's ceiling.
  DashServer(StripeCache& cache, Viewings& viewings, bool cuts)
      : cache_(cache), viewings_(viewings), cuts_(cuts) {}

  // For a path inside the video at which no file is stored. None if it is not one of ours.
  Task<std::optional<http::Response>> answer(const http::Request& request,
                                             std::shared_ptr<const VideoIndex> index,
                                             std::string path);

 private:
  Task<Result<http::Response>> send_manifest(const http::Request& request,
                                             std::shared_ptr<const VideoIndex> index);
  Task<Result<http::Response>> send_split(const http::Request& request,
                                          std::shared_ptr<const VideoIndex> index,
                                          dash::SplitName name);

  StripeCache& cache_;
  Viewings& viewings_;
  bool cuts_;
  std::shared_ptr<std::uint64_t> bytes_held_ = std::make_shared<std::uint64_t>();
};

}  // namespace millrace::gateway
