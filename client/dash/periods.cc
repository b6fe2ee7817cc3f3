#include "millrace/client/dash/periods.h"

#include <algorithm>
#include <set>

#include "millrace/common/base/errors.h"

namespace millrace::dash {
namespace {

Status check_format(const hls::Track& track) {
  if (std::ranges::any_of(track.segments, &hls::Segment::encrypted)) {
    return make_error(ErrorCode::not_found, "its segments are encrypted for HLS");
  }
  if (track.segments.front().initialization) return {};
  return make_error(ErrorCode::not_found,
                    "its segments are MPEG-TS or bare audio, and DASH needs fMP4");
}

std::vector<Stretch> stretches_of(const hls::Track& track, const hls::Rendition& rendition) {
  const std::span segments(track.segments);
  std::vector<Stretch> stretches;
  for (std::size_t first = 0, end = 1; first < segments.size(); ++end) {
    const bool goes_on = end < segments.size() && !segments[end].discontinuity &&
                         track.initializations[*segments[end].initialization] ==
                             track.initializations[*segments[first].initialization];
    if (goes_on) continue;
    stretches.push_back({&track, &rendition, segments.subspan(first, end - first)});
    first = end;
  }
  return stretches;
}

}  // namespace

Result<std::vector<Period>> periods_of(const hls::Presentation& presentation) {
  std::vector<Period> periods;
  std::set<std::size_t> seen;
  for (const hls::Rendition& rendition : presentation.renditions) {
    std::vector<std::size_t> numbers = rendition.alternatives;
    numbers.insert(numbers.begin(), rendition.track);
    for (const std::size_t number : numbers) {
      if (!seen.insert(number).second) continue;
      const hls::Track& track = presentation.tracks[number];
      const bool may_be_left_out = track.kind == hls::TrackKind::subtitles && !periods.empty();
      Status usable = check_format(track);
      const auto stretches = usable ? stretches_of(track, rendition) : std::vector<Stretch>();
      if (periods.empty()) periods.resize(stretches.size());
      if (usable && stretches.size() != periods.size()) {
        usable = make_error(ErrorCode::not_found, "its tracks differ in their discontinuities");
      }
      if (!usable && may_be_left_out) continue;
      if (!usable) return usable.error();
      for (std::size_t i = 0; i < periods.size(); ++i) periods[i].push_back(stretches[i]);
    }
  }
  if (periods.size() * periods.front().size() <= max_stretches) return periods;
  return make_error(ErrorCode::not_found, "its periods times its tracks exceed the limit of {}",
                    max_stretches);
}

}  // namespace millrace::dash
