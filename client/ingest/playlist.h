// Reads an HLS playlist (RFC 8216, "HTTP Live Streaming"). Pure: no URI is resolved or opened.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"
#include "millrace/common/base/units.h"

namespace millrace::ingest {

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
};

struct Variant {
  Reference reference;
  std::string codecs;
  std::string audio_group;
  std::string subtitles_group;
};

enum class RenditionType { video, audio, subtitles, closed_captions };

struct Rendition {
  RenditionType type = RenditionType::audio;
  std::string group;
  bool is_default = false;
  std::optional<Reference> reference;  // None if the variant itself carries it.
};

struct Playlist {
  std::string text;  // As UTF-8 from #EXTM3U on, with \n between lines.

  // Of a master playlist.
  std::vector<Variant> variants;
  std::vector<Rendition> renditions;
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
};

// Takes a file's bytes, however an editor saved them. A failure names the line.
Result<Playlist> parse_playlist(std::string_view bytes);

// The URIs in an interstitial's asset list: {"ASSETS": [{"URI": ...}]}.
Result<std::vector<std::string>> parse_asset_list(std::string_view bytes);

}  // namespace millrace::ingest
