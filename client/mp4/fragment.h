// The fragments of an MP4: each is a moof box that lists samples, and an mdat box that holds them
// (ISO/IEC 14496-12, section 8.8). Pure.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"

namespace millrace::mp4 {

// One track's samples in a fragment. Durations and sizes that only the header gives count as 0.
struct TrackFragment {
  std::uint32_t track = 0;
  std::uint64_t start = 0;  // When the first is decoded, in the track's ticks.
  std::uint64_t ticks = 0;
  std::uint64_t bytes = 0;
};

// Of the first moof box in `segment`, which may be cut off after that box.
std::vector<TrackFragment> first_fragment(std::string_view segment);

// A media segment with the samples of one track alone, unchanged. It goes with header_of_track.
Result<std::string> segment_of_track(std::string_view header, std::string_view segment,
                                     std::uint32_t id);

}  // namespace millrace::mp4
