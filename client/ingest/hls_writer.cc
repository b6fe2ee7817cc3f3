#include "millrace/client/ingest/hls_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "millrace/client/hls/bit_rates.h"
#include "millrace/client/ingest/languages.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

using Group = std::vector<const OutputPlaylist*>;

std::vector<hls::SegmentSize> sizes_of(const OutputPlaylist& playlist) {
  std::vector<hls::SegmentSize> sizes;
  for (const OutputSegment& segment : playlist.segments) {
    if (!segment.initialization) sizes.push_back({segment.size, segment.duration});
  }
  return sizes;
}

// For a quoted attribute, which has no escapes.
std::string attribute_text(std::string_view text) {
  std::string safe = printable(trim(text).substr(0, 200));
  std::ranges::replace(safe, '"', '\'');
  return safe;
}

const OutputPlaylist* default_of(const Group& group) {
  const auto marked = std::ranges::find(group, true, &OutputPlaylist::is_default);
  if (marked != group.end()) return *marked;
  return group.front()->kind == TrackKind::audio ? group.front() : nullptr;
}

std::string rendition_lines(const Group& group, std::string_view id) {
  std::string text;
  std::set<std::string> names;
  for (const OutputPlaylist* playlist : group) {
    const bool audio = playlist->kind == TrackKind::audio;
    std::string label = attribute_text(playlist->title);
    if (label.empty()) label = attribute_text(playlist->language);
    if (label.empty()) label = audio ? "Audio" : "Subtitles";
    std::string name = label;
    for (int n = 2; !names.insert(name).second; ++n) name = fmt::format("{} {}", label, n);

    text += fmt::format(R"(#EXT-X-MEDIA:TYPE={},GROUP-ID="{}",NAME="{}")",
                        audio ? "AUDIO" : "SUBTITLES", id, name);
    if (const std::string tag = language_tag(playlist->language); !tag.empty()) {
      text += fmt::format(",LANGUAGE=\"{}\"", tag);
    }
    text += fmt::format(",DEFAULT={},AUTOSELECT=YES", playlist == default_of(group) ? "YES" : "NO");
    if (!audio && playlist->is_forced) text += ",FORCED=YES";
    if (playlist->channels > 0) text += fmt::format(",CHANNELS=\"{}\"", playlist->channels);
    text += fmt::format(",URI=\"{}\"\n", playlist->uri);
  }
  return text;
}

// What one member of a group can add to a variant, at most.
struct Load {
  double peak = 0;
  double average = 0;
  std::vector<std::string> codecs;
};

Load load_of(const Group& group) {
  Load load;
  for (const OutputPlaylist* playlist : group) {
    const std::vector<hls::SegmentSize> sizes = sizes_of(*playlist);
    load.peak = std::max(load.peak, hls::peak_bit_rate(sizes));
    load.average = std::max(load.average, hls::average_bit_rate(sizes));
    const std::string codecs = attribute_text(playlist->codecs);
    if (!codecs.empty() && std::ranges::count(load.codecs, codecs) == 0)
      load.codecs.push_back(codecs);
  }
  return load;
}

std::string variant_lines(const OutputPlaylist& variant, const Load& sound, const Load& subtitles,
                          std::string_view groups) {
  // A variant without video is itself one of the sounds.
  Load own = variant.kind == TrackKind::video ? load_of({&variant}) : Load{};
  const bool codecs_known = !variant.codecs.empty();
  own.codecs.insert(own.codecs.end(), sound.codecs.begin(), sound.codecs.end());
  std::string text = fmt::format("#EXT-X-STREAM-INF:BANDWIDTH={:.0f},AVERAGE-BANDWIDTH={:.0f}",
                                 std::ceil(own.peak + sound.peak + subtitles.peak),
                                 std::ceil(own.average + sound.average + subtitles.average));
  if (codecs_known) text += fmt::format(",CODECS=\"{}\"", fmt::join(own.codecs, ","));
  if (variant.width > 0 && variant.height > 0) {
    text += fmt::format(",RESOLUTION={}x{}", variant.width, variant.height);
  }
  if (!variant.video_range.empty()) text += ",VIDEO-RANGE=" + variant.video_range;
  return fmt::format("{}{}\n{}\n", text, groups, variant.uri);
}

}  // namespace

std::string media_playlist_text(const OutputPlaylist& playlist) {
  std::string text = fmt::format(
      "#EXTM3U\n#EXT-X-VERSION:6\n#EXT-X-TARGETDURATION:{:.0f}\n#EXT-X-PLAYLIST-TYPE:VOD\n",
      hls::target_duration(sizes_of(playlist)).count());
  for (const OutputSegment& segment : playlist.segments) {
    if (segment.discontinuity) text += "#EXT-X-DISCONTINUITY\n";
    const std::string range = fmt::format("{}@{}", segment.size, segment.offset.value_or(0));
    if (segment.initialization) {
      text += fmt::format("#EXT-X-MAP:URI=\"{}\"", segment.uri);
      text += segment.offset ? fmt::format(",BYTERANGE=\"{}\"\n", range) : "\n";
      continue;
    }
    text += fmt::format("#EXTINF:{:.6f},\n", segment.duration.count());
    if (segment.offset) text += fmt::format("#EXT-X-BYTERANGE:{}\n", range);
    text += segment.uri + "\n";
  }
  return text + "#EXT-X-ENDLIST\n";
}

std::string master_playlist_text(std::span<const OutputPlaylist> playlists) {
  Group videos;
  Group subtitles;
  // A group for each codec, since a player drops a variant that names a codec which it lacks.
  std::vector<Group> sounds;
  for (const OutputPlaylist& playlist : playlists) {
    if (playlist.kind != TrackKind::audio) {
      (playlist.kind == TrackKind::video ? videos : subtitles).push_back(&playlist);
      continue;
    }
    const auto same = std::ranges::find_if(sounds, [&](const Group& group) {
      return group.front()->codecs.substr(0, 4) == playlist.codecs.substr(0, 4);
    });
    (same == sounds.end() ? sounds.emplace_back() : *same).push_back(&playlist);
  }
  if (sounds.empty()) sounds.emplace_back();

  std::string renditions = rendition_lines(subtitles, "subtitles");
  std::string variants;
  const Load subtitles_load = load_of(subtitles);
  for (std::size_t number = 0; const Group& group : sounds) {
    const std::string id = fmt::format("audio-{}", ++number);
    std::string groups = subtitles.empty() ? "" : ",SUBTITLES=\"subtitles\"";
    if (group.size() > (videos.empty() ? 1 : 0)) {
      renditions += rendition_lines(group, id);
      groups += fmt::format(",AUDIO=\"{}\"", id);
    }
    const Load sound_load = load_of(group);
    for (const OutputPlaylist* variant : videos.empty() ? Group{default_of(group)} : videos) {
      variants += variant_lines(*variant, sound_load, subtitles_load, groups);
    }
  }
  return "#EXTM3U\n" + renditions + variants;
}

}  // namespace millrace::ingest
