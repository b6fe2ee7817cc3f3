#include "millrace/client/dash/manifest.h"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "millrace/client/dash/segment_elements.h"
#include "millrace/common/base/text.h"

namespace millrace::dash {
namespace {

std::string xml_duration(Seconds time) { return fmt::format("PT{:.3f}S", time.count()); }

// A player may switch among the representations that agree in this.
auto switching_key(const Representation& representation) {
  const hls::Track& track = *representation.stretch->track;
  return std::tie(representation.type, representation.track.format, track.language, track.name);
}

pugi::xml_node add_adaptation_set(pugi::xml_node period, std::string_view type,
                                  std::string_view mime_type, const hls::Track& track) {
  const auto sets = period.children("AdaptationSet");
  const auto id = std::distance(sets.begin(), sets.end());
  pugi::xml_node element = period.append_child("AdaptationSet");
  set(element, "id", id);
  set(element, "contentType", type);
  set(element, "mimeType", mime_type);
  if (!track.language.empty()) set(element, "lang", printable(track.language));
  const auto add_role = [&](std::string_view role) {
    const pugi::xml_node descriptor = element.append_child("Role");
    set(descriptor, "schemeIdUri", "urn:mpeg:dash:role:2011");
    set(descriptor, "value", role);
  };
  if (!track.name.empty()) element.append_child("Label").text() = printable(track.name).c_str();
  if (track.is_default) add_role("main");
  if (type == "text") add_role(track.is_forced ? "forced-subtitle" : "subtitle");
  return element;
}

pugi::xml_node add_representation(pugi::xml_node parent, std::string_view id, double bandwidth) {
  const pugi::xml_node element = parent.append_child("Representation");
  set(element, "id", id);
  set(element, "bandwidth", std::llround(std::clamp(std::ceil(bandwidth), 1.0, 4e9)));
  return element;
}

void describe_format(pugi::xml_node element, const Representation& representation) {
  const mp4::Track& track = representation.track;
  const hls::Rendition& rendition = *representation.stretch->rendition;
  set(element, "codecs", representation.codec);
  if (track.sample_rate > 0) set(element, "audioSamplingRate", track.sample_rate);
  if (representation.type != "video") return;
  // The playlist gives the size of the picture as it is shown, which may be turned.
  const bool listed = rendition.width > 0 && rendition.height > 0;
  set(element, "width", listed ? rendition.width : track.width);
  set(element, "height", listed ? rendition.height : track.height);
}

void add_media(pugi::xml_node period, PeriodContents contents, std::string_view query) {
  // Many players take the first sound that they find.
  std::ranges::stable_sort(contents.representations, {}, [](const Representation& one) {
    const hls::Track& track = *one.stretch->track;
    return std::tuple(one.type != "video", one.type != "audio", !track.is_default && !one.split);
  });
  std::vector<std::pair<const Representation*, pugi::xml_node>> sets;
  for (const Representation& representation : contents.representations) {
    auto known = std::ranges::find(sets, switching_key(representation),
                                   [](const auto& one) { return switching_key(*one.first); });
    if (known == sets.end()) {
      const std::string_view type = representation.type;
      const std::string mime_type = fmt::format("{}/mp4", type == "text" ? "application" : type);
      known =
          sets.emplace(known, &representation,
                       add_adaptation_set(period, type, mime_type, *representation.stretch->track));
    }
    const pugi::xml_node element =
        add_representation(known->second, representation.id, representation.bandwidth);
    describe_format(element, representation);
    add_segments(element, representation, contents.media_start, query);
  }
}

// DASH has no use for WebVTT that is cut into HLS segments, but takes one whole file.
void add_webvtt(pugi::xml_node period, const hls::Track& track, const Files& files,
                std::string_view query) {
  const hls::Segment& first = track.segments.front();
  const bool whole = std::ranges::all_of(track.segments, [&](const hls::Segment& segment) {
    return segment.resource == hls::Resource{first.resource.location} && !segment.encrypted;
  });
  if (track.kind != hls::TrackKind::subtitles || first.initialization || !whole) return;
  const auto bits = static_cast<double>(8 * files.size(first.resource.location));
  pugi::xml_node element = add_representation(add_adaptation_set(period, "text", "text/vtt", track),
                                              std::to_string(files.number(track.location)),
                                              bits / std::max(1.0, track.duration().count()));
  element.append_child("BaseURL").text() = url_for(first.resource.location, query).c_str();
}

Seconds longest_segment(std::span<const Period> periods) {
  Seconds longest{0};
  for (const Period& period : periods) {
    const auto segments = period.front().segments;
    longest = std::max(longest, std::ranges::max(segments, {}, &hls::Segment::duration).duration);
  }
  return longest;
}

}  // namespace

Result<std::string> manifest_text(const hls::Presentation& presentation,
                                  std::span<const Period> periods, const Files& files,
                                  std::string_view query) {
  pugi::xml_document document;
  pugi::xml_node root = document.append_child("MPD");
  set(root, "xmlns", "urn:mpeg:dash:schema:mpd:2011");
  set(root, "type", "static");
  set(root, "minBufferTime", xml_duration(longest_segment(periods)));
  Seconds start{0};
  for (std::size_t number = 0; const Period& period : periods) {
    auto contents = inspect(period, files);
    if (!contents) return contents.error();
    const pugi::xml_node element = root.append_child("Period");
    set(element, "id", number++);
    set(element, "start", xml_duration(start));
    add_media(element, std::move(*contents), query);
    // As in HLS, the next period follows the picture. The last one plays out its longest track.
    const bool is_last = number == periods.size();
    start += (is_last ? std::ranges::max(period, {}, &Stretch::duration) : period[0]).duration();
  }
  for (const hls::Track& track : presentation.tracks) {
    if (periods.size() == 1) add_webvtt(root.child("Period"), track, files, query);
  }
  set(root, "mediaPresentationDuration", xml_duration(start));
  const bool has_list = root.find_node(
      [](pugi::xml_node node) { return std::string_view(node.name()) == "SegmentList"; });
  set(root, "profiles",
      fmt::format("urn:mpeg:dash:profile:{}:2011", has_list ? "full" : "isoff-live"));
  std::ostringstream text;
  document.save(text, " ");
  return text.str();
}

}  // namespace millrace::dash
