#include "millrace/common/sim/segments.h"

#include <numeric>

namespace millrace::sim {

void Segments::add(std::span<const std::uint64_t> bytes) {
  const std::size_t added = ladder.sizes.size();
  const std::size_t init = init_stripes.empty() ? 0 : init_stripes[added % ladder.renditions()];
  check(bytes.size() > init, "a segment has a stripe of its own");
  const std::span media = bytes.subspan(init);
  ladder.sizes.push_back(std::reduce(media.begin(), media.end()));
  stripe_bytes.insert(stripe_bytes.end(), bytes.begin(), bytes.end());
  segment_of.resize(stripe_bytes.size(), static_cast<std::uint32_t>(added / ladder.renditions()));
  first_stripes.push_back(stripe_bytes.size());
}

Segments::Range Segments::stripes_of(const policy::SegmentRequest& request) const {
  const std::size_t index = request.segment * ladder.renditions() + request.rendition;
  const bool skips_init = !request.new_rendition && !init_stripes.empty();
  return {first_stripes[index] + (skips_init ? init_stripes[request.rendition] : 0),
          first_stripes[index + 1]};
}

Segments segments_of(std::span<const std::uint64_t> stripe_bytes,
                     std::span<const Seconds> stripe_offsets, Seconds length, policy::Fetch fetch) {
  const auto bytes = static_cast<double>(std::reduce(stripe_bytes.begin(), stripe_bytes.end()));
  const double bitrate = std::max(8 * bytes / std::max(length.count(), 1e-3), 1.0);
  Segments segments{.ladder = {.bitrates = {bitrate}, .length = length}};
  for (std::size_t first = 0, end = 1; first < stripe_bytes.size(); first = end++) {
    while (fetch == policy::Fetch::sequential && end < stripe_bytes.size() &&
           stripe_offsets[end] == stripe_offsets[first]) {
      ++end;
    }
    segments.ladder.offsets.push_back(stripe_offsets[first]);
    segments.add(stripe_bytes.subspan(first, end - first));
  }
  return segments;
}

}  // namespace millrace::sim
