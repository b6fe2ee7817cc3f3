#include "millrace/client/dash/representations.h"

#include <algorithm>

#include "millrace/client/hls/bit_rates.h"
#include "millrace/client/mp4/fragment.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::dash {
namespace {

// Empty for a track that players have no use for, such as a time code.
std::string_view type_of(const mp4::Track& track) {
  if (track.timescale == 0) return "";
  if (track.handler == "vide") return "video";
  if (track.handler == "soun") return "audio";
  return track.format == "wvtt" || track.format == "stpp" ? "text" : "";
}

// Only the master playlist tells which kind of AAC it is.
std::string codec_name(const mp4::Track& track, const hls::Rendition& rendition) {
  for (const std::string_view listed : split(rendition.codecs, ',')) {
    if (track.format == "mp4a" && trim(listed).starts_with("mp4a.")) return printable(trim(listed));
  }
  return printable(mp4::codec_of(track));
}

double peak_of(const Stretch& stretch, const Files& files) {
  std::vector<hls::SegmentSize> sizes;
  for (const hls::Segment& segment : stretch.segments) {
    const hls::Resource& resource = segment.resource;
    sizes.push_back(
        {resource.range ? resource.range->size : files.size(resource.location), segment.duration});
  }
  return hls::peak_bit_rate(sizes);
}

void add_tracks(const Stretch& stretch, std::span<const mp4::Track> tracks, bool is_lowest,
                const Files& files, std::vector<Representation>& representations) {
  const std::size_t playlist = files.number(stretch.track->location);
  const auto first =
      static_cast<std::size_t>(stretch.segments.data() - stretch.track->segments.data());
  const double peak = peak_of(stretch, files);
  for (const mp4::Track& track : tracks) {
    const std::string_view type = type_of(track);
    const bool shares = tracks.size() > 1;
    if (type.empty() || (shares && type != "video" && !is_lowest)) continue;
    representations.push_back({&stretch, track, type, fmt::format("{}-{}", playlist, track.id),
                               codec_name(track, *stretch.rendition), peak});
    if (shares) representations.back().split = SplitName{playlist, track.id, first};
  }
}

// Takes the clock from the first fragment, and the bit rate of sound that is a part of it.
void read_first_fragment(std::string_view segment, PeriodContents& contents) {
  const std::vector<mp4::TrackFragment> parts = mp4::first_fragment(segment);
  Seconds earliest = forever;
  for (Representation& representation : contents.representations) {
    const auto part = std::ranges::find(parts, representation.track.id, &mp4::TrackFragment::track);
    if (part == parts.end()) continue;
    const double timescale = representation.track.timescale;
    earliest = std::min(earliest, Seconds(static_cast<double>(part->start) / timescale));
    if (representation.split && representation.type != "video" && part->ticks > 0) {
      representation.bandwidth =
          8 * static_cast<double>(part->bytes) * timescale / static_cast<double>(part->ticks);
    }
  }
  contents.media_start = earliest == forever ? Seconds(0) : earliest;
}

}  // namespace

std::vector<hls::Resource> parts_to_inspect(std::span<const Period> periods) {
  std::vector<hls::Resource> parts;
  for (const Period& period : periods) {
    parts.push_back(period.front().segments.front().resource);
    for (const Stretch& stretch : period) parts.push_back(stretch.header());
  }
  return parts;
}

Result<PeriodContents> inspect(const Period& period, const Files& files) {
  constexpr std::size_t most_tracks = 32;
  PeriodContents contents;
  for (const Stretch& stretch : period) {
    const std::vector<mp4::Track> tracks = mp4::tracks_of(files.start_of(stretch.header()));
    const bool is_lowest = &stretch == &period.front();
    const std::size_t before = contents.representations.size();
    if (tracks.size() <= most_tracks) {
      add_tracks(stretch, tracks, is_lowest, files, contents.representations);
    }
    if (contents.representations.size() == before) {
      return make_error(ErrorCode::not_found, "{} is not the header of fMP4 with 1 to {} tracks",
                        quote(stretch.header().location), most_tracks);
    }
    if (is_lowest) read_first_fragment(files.start_of(stretch.segments.front().resource), contents);
  }
  return contents;
}

}  // namespace millrace::dash
