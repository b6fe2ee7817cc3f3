#include "millrace/client/dash/segment_elements.h"

#include <charconv>
#include <cmath>

#include "millrace/client/hls/uri.h"

namespace millrace::dash {
namespace {

std::string with_query(std::string url, std::string_view query) {
  return query.empty() ? url : url.append("?").append(query);
}

struct Numbering {
  std::string header;
  std::string media;  // With $Number$.
  std::uint64_t first = 0;
};

// For files that differ only in the last number of their names, which counts up.
std::optional<Numbering> numbering_of(const Stretch& stretch) {
  constexpr std::string_view digits = "0123456789";
  const std::string_view name = stretch.segments.front().resource.location;
  const std::size_t end = name.substr(0, name.rfind('.')).find_last_of(digits) + 1;
  const std::size_t begin = name.substr(0, end).find_last_not_of(digits) + 1;
  std::uint32_t first = 0;
  const auto read = std::from_chars(name.data() + begin, name.data() + end, first);
  const std::size_t width = end - begin;
  if (read.ec != std::errc() || width > 9 || stretch.header().range) return std::nullopt;

  const auto name_of = [&](const auto& number) {
    return fmt::format("{}{:0>{}}{}", name.substr(0, begin), number, width, name.substr(end));
  };
  for (std::uint64_t number = first; const hls::Segment& segment : stretch.segments) {
    if (segment.resource.range || segment.resource.location != name_of(number++)) {
      return std::nullopt;
    }
  }
  // What follows the number needs no escaping, or else players could take its % for a format.
  std::string media = url_for(name, "");
  if (!media.ends_with(name.substr(begin))) return std::nullopt;
  media.replace(media.size() - (name.size() - begin), width,
                width == 1 ? "$Number$" : fmt::format("$Number%0{}d$", width));
  return Numbering{url_for(stretch.header().location, ""), media, first};
}

std::optional<Numbering> numbering_of(const Representation& representation) {
  if (!representation.split) return numbering_of(*representation.stretch);
  SplitName header = *representation.split;
  header.header = true;
  return Numbering{format_split_name(header), split_name_template(header), header.segment};
}

// Each end is rounded by itself, so that errors do not add up.
void add_timeline(pugi::xml_node parent, std::span<const hls::Segment> segments,
                  std::uint64_t first_tick, double timescale) {
  const auto tick_at = [&](Seconds time) -> std::uint64_t {
    return first_tick + std::llround((time - segments.front().start).count() * timescale);
  };
  pugi::xml_node timeline = parent.append_child("SegmentTimeline");
  pugi::xml_node run;
  std::uint64_t end = first_tick;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const hls::Segment& segment = segments[i];
    const bool follows = i > 0 && segment.start == segments[i - 1].start + segments[i - 1].duration;
    const std::uint64_t start = follows ? end : std::max(end, tick_at(segment.start));
    end = std::max(start + 1, tick_at(segment.start + segment.duration));
    if (follows && run.attribute("d").as_ullong() == end - start) {
      pugi::xml_attribute repeats =
          run.attribute("r") ? run.attribute("r") : run.append_attribute("r");
      repeats = repeats.as_uint() + 1;
      continue;
    }
    run = timeline.append_child("S");
    if (!follows) set(run, "t", start);
    set(run, "d", end - start);
  }
}

void set_resource(pugi::xml_node node, const char* url, const char* range,
                  const hls::Resource& resource, std::string_view query) {
  set(node, url, url_for(resource.location, query));
  if (const auto& bytes = resource.range) {
    set(node, range, fmt::format("{}-{}", bytes->offset, bytes->offset + bytes->size - 1));
  }
}

}  // namespace

std::string url_for(std::string_view location, std::string_view query) {
  return with_query(hls::uri_for(entry_manifest, location), query);
}

void add_segments(pugi::xml_node parent, const Representation& representation, Seconds media_start,
                  std::string_view query) {
  const Stretch& stretch = *representation.stretch;
  const std::uint32_t timescale = representation.track.timescale;
  const auto first_tick =
      static_cast<std::uint64_t>(std::min(std::round(media_start.count() * timescale), 0x1p62));
  const std::optional<Numbering> numbering = numbering_of(representation);

  pugi::xml_node element = parent.append_child(numbering ? "SegmentTemplate" : "SegmentList");
  set(element, "timescale", timescale);
  if (first_tick > 0) set(element, "presentationTimeOffset", first_tick);
  if (numbering) {
    set(element, "initialization", with_query(numbering->header, query));
    set(element, "media", with_query(numbering->media, query));
    set(element, "startNumber", numbering->first);
    add_timeline(element, stretch.segments, first_tick, timescale);
    return;
  }
  set_resource(element.append_child("Initialization"), "sourceURL", "range", stretch.header(),
               query);
  add_timeline(element, stretch.segments, first_tick, timescale);
  for (const hls::Segment& segment : stretch.segments) {
    set_resource(element.append_child("SegmentURL"), "media", "mediaRange", segment.resource,
                 query);
  }
}

}  // namespace millrace::dash
