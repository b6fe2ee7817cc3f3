// Reads an HLS playlist (RFC 8216, "HTTP Live Streaming"). Pure: no URI is resolved or opened.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"
#include "millrace/common/base/units.h"

namespace millrace::hls {

// Where a player starts. In every stored video, it is the first of the files.
inline constexpr std::string_view entry_playlist = "index.m3u8";

// A URI as it was written, and where.
struct Reference {
  std::string uri;
  std::size_t line = 0;      // From 1.
  std::size_t position = 0;  // Of its first byte in Playlist::text.
  bool is_key = false;
};

struct ByteRange {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  bool operator==(const ByteRange&) const = default;
};

struct ListedSegment {
  Reference reference;
  std::optional<ByteRange> range;  // By default, the whole file.
  Seconds duration{0};
  bool initialization = false;  // From EXT-X-MAP.
  bool encrypted = false;
  Seconds start{0};
  bool discontinuity = false;  // Before it. Never set on an initialization segment.
};

// An EXT-X-STREAM-INF. A number that is absent or malformed is 0.
struct Variant {
  Reference reference;
  std::size_t tag_line = 0;
  double bandwidth = 0;  // In bit/s.
  double average_bandwidth = 0;
  int width = 0;
  int height = 0;
  std::string codecs{};
  std::string video_range{};
  std::string audio_group{};
  std::string subtitles_group{};
};

enum class AlternativeType { video, audio, subtitles, closed_captions };

// An EXT-X-MEDIA, which the RFC calls an alternative rendition.
struct Alternative {
  AlternativeType type = AlternativeType::audio;
  std::string group;
  bool is_default = false;
  std::optional<Reference> reference;  // None if the variant itself carries it.
  std::string name{};
  std::string language{};
  bool is_forced = false;

  [[nodiscard]] bool goes_with(const Variant& variant) const {
    return (type == AlternativeType::audio && group == variant.audio_group) ||
           (type == AlternativeType::subtitles && group == variant.subtitles_group);
  }
};

struct Playlist {
  std::string text;  // As UTF-8 from #EXTM3U on, with \n between lines.

  // Of a master playlist.
  std::vector<Variant> variants;
  std::vector<Alternative> alternatives;
  std::vector<Reference> previews;  // I-frame and thumbnail playlists.

  // Of a media playlist.
  std::vector<ListedSegment> segments;  // Without those that EXT-X-GAP marks as absent.
  std::optional<Seconds> target_duration;
  bool ended = false;
  std::uint64_t first_sequence_number = 0;

  std::vector<Reference> attachments;  // Keys, and whatever else a tag points to.
  std::vector<Reference> assets;       // Interstitials, by X-ASSET-URI.
  std::vector<Reference> asset_lists;  // By X-ASSET-LIST.

  [[nodiscard]] bool is_master() const { return !variants.empty(); }

  // What plays beside a variant unless the viewer chooses; null if nothing does. Players need
  // sound, so they take a group's first if it has no default. Subtitles stay off.
  [[nodiscard]] const Alternative* default_for(const Variant& variant, AlternativeType type) const;
};

// Takes a file's bytes, however an editor saved them. A failure names the line.
Result<Playlist> parse_playlist(std::string_view bytes);

// The URIs in an interstitial's asset list: {"ASSETS": [{"URI": ...}]}.
Result<std::vector<std::string>> parse_asset_list(std::string_view bytes);

}  // namespace millrace::hls
