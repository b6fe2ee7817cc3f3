#include "millrace/client/hls/presentation.h"

#include <algorithm>

#include "millrace/client/hls/bit_rates.h"
#include "millrace/client/hls/bounds.h"
#include "millrace/client/hls/uri.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::hls {
namespace {

Result<std::string> locate(std::string_view playlist, const Reference& reference) {
  // A stored path may hold a colon, but never two slashes together.
  if (playlist.find("://") != playlist.npos) return resolve_url(playlist, reference.uri);
  auto path = resolve_uri(playlist, reference.uri);
  return path ? path : path.error().within(fmt::format("line {}", reference.line));
}

Status take_segments(Track& track, const Playlist& playlist) {
  track.initializations.clear();
  track.segments.clear();
  track.ended = playlist.ended;
  std::optional<std::size_t> initialization;
  for (const ListedSegment& listed : playlist.segments) {
    auto location = locate(track.location, listed.reference);
    if (!location) return location.error();
    Resource resource{std::move(*location), listed.range};
    if (listed.initialization) {
      initialization = track.initializations.size();
      track.initializations.push_back(std::move(resource));
    } else {
      track.segments.push_back({std::move(resource), listed.start, listed.duration, initialization,
                                listed.discontinuity, listed.encrypted});
    }
  }
  if (!track.segments.empty()) return {};
  return make_error(ErrorCode::failed, "it lists no media segment");
}

void add_once(std::vector<std::size_t>& numbers, std::size_t number) {
  if (std::ranges::count(numbers, number) == 0) numbers.push_back(number);
}

// Use it once.
class MasterReader {
 public:
  MasterReader(std::string_view location, const Playlist& master)
      : location_(location), master_(master) {}

  Result<Presentation> read() && {
    if (std::max(master_.variants.size(), master_.alternatives.size()) > max_playlists) {
      return make_error(ErrorCode::failed, "it lists more than the limit of {} playlists",
                        max_playlists);
    }
    for (const Alternative& alternative : master_.alternatives) {
      if (auto added = add_alternative(alternative); !added) return added.error();
    }
    const bool has_picture = std::ranges::count(master_.variants, TrackKind::video, kind) > 0;
    for (const Variant& variant : master_.variants) {
      if (has_picture && kind(variant) != TrackKind::video) continue;
      if (auto added = add_variant(variant); !added) return added.error();
    }
    std::ranges::stable_sort(result_.renditions, {}, &Rendition::peak_bit_rate);
    return std::move(result_);
  }

 private:
  static TrackKind kind(const Variant& variant) {
    return variant.height > 0 ? TrackKind::video : guess_kind(variant.codecs, "");
  }

  Status add_alternative(const Alternative& alternative) {
    const auto offers = [&](const Variant& variant) { return alternative.goes_with(variant); };
    if (!alternative.reference || std::ranges::none_of(master_.variants, offers)) return {};
    const auto track = add_track(*alternative.reference, {.kind = kind_of(alternative.type),
                                                          .name = alternative.name,
                                                          .language = alternative.language,
                                                          .is_default = alternative.is_default,
                                                          .is_forced = alternative.is_forced});
    if (!track) return track.error();
    alternatives_.emplace_back(&alternative, *track);
    return {};
  }

  Status add_variant(const Variant& variant) {
    const auto track = add_track(variant.reference, {.kind = kind(variant)});
    if (!track) return track.error();
    std::vector<Rendition>& renditions = result_.renditions;
    const auto known = std::ranges::find(renditions, *track, &Rendition::track);
    const bool is_new = known == renditions.end();
    if (is_new) {
      renditions.push_back({variant.bandwidth,
                            variant.average_bandwidth,
                            variant.width,
                            variant.height,
                            variant.codecs,
                            *track,
                            {*track}});
    }
    Rendition& rendition = is_new ? renditions.back() : *known;
    const Alternative* sound = master_.default_for(variant, AlternativeType::audio);
    const Alternative* subtitles = master_.default_for(variant, AlternativeType::subtitles);
    for (const auto& [alternative, number] : alternatives_) {
      if (!alternative->goes_with(variant)) continue;
      add_once(rendition.alternatives, number);
      if (is_new && (alternative == sound || alternative == subtitles)) {
        add_once(rendition.played, number);
      }
    }
    return {};
  }

  Result<std::size_t> add_track(const Reference& reference, Track track) {
    auto location = locate(location_, reference);
    if (!location) return location.error();
    track.location = std::move(*location);
    std::vector<Track>& tracks = result_.tracks;
    const auto number = static_cast<std::size_t>(
        std::ranges::find(tracks, track.location, &Track::location) - tracks.begin());
    if (number == tracks.size()) tracks.push_back(std::move(track));
    return number;
  }

  std::string_view location_;
  const Playlist& master_;
  Presentation result_;
  std::vector<std::pair<const Alternative*, std::size_t>> alternatives_;  // With their tracks.
};

// Empty unless all are known.
std::vector<SegmentSize> sizes_of(const Track& track) {
  std::vector<SegmentSize> sizes;
  for (const Segment& segment : track.segments) {
    if (!segment.resource.range) return {};
    sizes.push_back({segment.resource.range->size, segment.duration});
  }
  return sizes;
}

}  // namespace

Result<Presentation> read_presentation(std::string_view location, std::string_view playlist) {
  const auto parsed = parse_playlist(playlist);
  if (!parsed) return parsed.error().within(quote(location));
  if (parsed->is_master()) {
    auto presentation = MasterReader(location, *parsed).read();
    if (!presentation) return presentation.error().within(quote(location));
    return presentation;
  }
  Track track{.location = std::string(location)};
  if (auto taken = take_segments(track, *parsed); !taken) {
    return taken.error().within(quote(location));
  }
  track.kind = guess_kind("", track.segments.back().resource.location);
  return Presentation{{{.played = {0}}}, {std::move(track)}};
}

Status read_track(Track& track, std::string_view playlist) {
  const auto parsed = parse_playlist(playlist);
  const Status taken = parsed ? take_segments(track, *parsed) : parsed.error();
  return taken ? taken : taken.error().within(quote(track.location));
}

void measure_missing_bit_rates(Presentation& presentation) {
  for (Rendition& rendition : presentation.renditions) {
    const bool lacks_peak = rendition.peak_bit_rate == 0;
    const bool lacks_average = rendition.average_bit_rate == 0;
    if (!lacks_peak && !lacks_average) continue;
    for (const std::size_t track : rendition.played) {
      const std::vector<SegmentSize> sizes = sizes_of(presentation.tracks[track]);
      if (lacks_peak) rendition.peak_bit_rate += peak_bit_rate(sizes);
      if (lacks_average) rendition.average_bit_rate += average_bit_rate(sizes);
    }
  }
  std::ranges::stable_sort(presentation.renditions, {}, &Rendition::peak_bit_rate);
}

}  // namespace millrace::hls
