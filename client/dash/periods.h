// Cuts an HLS presentation into the periods of DASH. Pure.
#pragma once

#include <span>
#include <vector>

#include "millrace/client/hls/presentation.h"

namespace millrace::dash {

// To write a manifest, each stretch's initialization segment has to be read.
inline constexpr std::size_t max_stretches = 1'000;

// Segments of one track that have one initialization segment and one clock.
struct Stretch {
  const hls::Track* track = nullptr;
  const hls::Rendition* rendition = nullptr;  // The lowest that plays or offers the track.
  std::span<const hls::Segment> segments{};

  [[nodiscard]] const hls::Resource& header() const {
    return track->initializations[*segments.front().initialization];
  }
  [[nodiscard]] Seconds duration() const {
    return segments.back().start + segments.back().duration - segments.front().start;
  }
};

// A stretch of each track. The first is the lowest rendition's own, and sets the period's clock.
using Period = std::vector<Stretch>;

// A period begins at each discontinuity, and at each new initialization segment. Subtitles that are
// not fMP4 are left out. Fails with `not_found`, and the cause, if DASH cannot carry the video.
// The result points into the presentation.
Result<std::vector<Period>> periods_of(const hls::Presentation& presentation);

}  // namespace millrace::dash
