// The renditions, tracks and segments of a stored video, and the stripes that hold them.
#pragma once

#include "millrace/client/hls/presentation.h"
#include "millrace/common/transfer/stripe_reader.h"

namespace millrace::storage {

// Whether file 0 is a master playlist. Without one, the manifest alone describes the video.
bool has_master_playlist(const proto::Manifest& manifest);

// `master` is the text of file 0, if has_master_playlist. The segments come from the manifest, so
// each has its range and its file, but none is marked as encrypted or after a discontinuity.
// Refuses a raw file. Pure.
Result<hls::Presentation> presentation_of(const proto::Manifest& manifest, std::string_view master);

// The same, reading the master playlist from the cluster.
Task<Result<hls::Presentation>> load_presentation(cluster::Cluster& cluster,
                                                  std::shared_ptr<transfer::StoredVideo> video,
                                                  transfer::ReadOptions options = {});

// They hold no byte of another segment.
inline records::StripeLayout::Range stripes_of(const records::StripeLayout& layout,
                                               const hls::Resource& resource) {
  return layout.covering(resource.file, resource.range->offset, resource.range->size);
}

}  // namespace millrace::storage
