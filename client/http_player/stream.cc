#include "millrace/client/http_player/stream.h"

#include <algorithm>

namespace millrace::http_player {
namespace {

// CMCD's `ot`.
std::string_view object_type_of(hls::TrackKind kind, const hls::Rendition& rendition) {
  if (kind == hls::TrackKind::subtitles) return "c";
  if (kind == hls::TrackKind::audio) return "a";
  return rendition.played.size() > 1 ? "v" : "av";
}

}  // namespace

std::span<const hls::Segment> segments_between(const hls::Track& track, Seconds from,
                                               Seconds until) {
  const auto slack = [&](const hls::Segment& segment) {
    return std::min(segment.duration, until - from) / 20;
  };
  const auto first = std::ranges::partition_point(track.segments, [&](const hls::Segment& segment) {
    return segment.start < from && segment.start + segment.duration - slack(segment) <= from;
  });
  return {first, std::find_if(first, track.segments.end(), [&](const hls::Segment& segment) {
            return segment.start + slack(segment) >= until;
          })};
}

Task<Status> Stream::open(std::string location) {
  const hls::Resource entry{std::move(location)};
  const auto fetched = co_await get(entry, "m");
  if (!fetched) co_return fetched.error();
  auto presentation = network_.playlists.presentation(fetched->location, fetched->playlist.view());
  if (!presentation) co_return presentation.error();
  presentation_ = std::move(*presentation);
  for (const hls::Track& track : presentation_->tracks) {
    tracks_.emplace_back();
    if (!track.segments.empty()) tracks_.back().playlist = {presentation_, &track};
  }
  co_return co_await load_playlists(0);
}

Task<Status> Stream::load_playlists(std::size_t rendition) {
  for (const std::size_t number : presentation_->renditions[rendition].played) {
    if (tracks_[number].playlist) continue;
    const hls::Resource playlist{presentation_->tracks[number].location};
    const auto fetched = co_await get(playlist, "m");
    if (!fetched) co_return fetched.error();
    auto track = network_.playlists.track(fetched->location, fetched->playlist.view());
    if (!track) co_return track.error();
    tracks_[number].playlist = std::move(*track);
  }
  co_return Status();
}

Task<Result<std::uint64_t>> Stream::fetch(std::size_t rendition, Seconds from, Seconds until) {
  if (const Status loaded = co_await load_playlists(rendition); !loaded) co_return loaded.error();
  const hls::Rendition& chosen = presentation_->renditions[rendition];
  std::uint64_t total = 0;
  for (const std::size_t number : chosen.played) {
    TrackState& track = tracks_[number];
    const std::string_view type = object_type_of(presentation_->tracks[number].kind, chosen);
    const double bit_rate = number == chosen.track ? chosen.peak_bit_rate : 0;
    for (const hls::Segment& segment : segments_between(*track.playlist, from, until)) {
      if (track.last != nullptr && &segment <= track.last) continue;
      const auto bytes = co_await fetch_segment(track, segment, type, bit_rate);
      if (!bytes) co_return bytes;
      total += *bytes;
    }
  }
  co_return total;
}

Task<Result<std::uint64_t>> Stream::fetch_segment(TrackState& track, const hls::Segment& segment,
                                                  std::string_view object_type, double bit_rate) {
  std::uint64_t header_bytes = 0;
  if (segment.initialization &&
      (track.last == nullptr || track.last->initialization != segment.initialization)) {
    const auto header = co_await get(track.playlist->initializations[*segment.initialization], "i");
    if (!header) co_return header.error();
    header_bytes = header->bytes;
  }
  const auto media = co_await get(segment.resource, object_type, bit_rate, segment.duration);
  if (!media) co_return media.error();
  track.last = &segment;
  fetcher_.begin_retrying();
  co_return header_bytes + media->bytes;
}

Task<Result<Fetched>> Stream::get(const hls::Resource& resource, std::string_view object_type,
                                  double bit_rate, std::optional<Seconds> duration) {
  PlayerReport report = report_();
  report.object_type = object_type;
  report.bit_rate = bit_rate;
  report.duration = duration;
  return fetcher_.get(resource, report);
}

}  // namespace millrace::http_player
