// Reads a DASH manifest (ISO/IEC 23009-1, section 5.3) into lists of segments. Pure: no URI is
// opened. ffmpeg never sees a manifest, because it can loop for ever on one.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/client/hls/playlist.h"
#include "millrace/client/ingest/hls_writer.h"

namespace millrace::ingest {

struct DashSegment {
  std::string uri;                        // Relative to the manifest, with every BaseURL applied.
  std::optional<hls::ByteRange> range{};  // By default, the whole file.
  Seconds duration{0};
  bool initialization = false;
  bool may_be_absent = false;  // A last sliver that exists only if durations were not rounded.
};

struct Representation {
  std::string id;
  std::string mime_type;
  OutputPlaylist facts;   // Without a URI or segments.
  bool viewable = false;  // Picture, sound or WebVTT; not thumbnails, trick play or other text.
  bool encrypted = false;
  bool single_file = false;  // Its last segment is a whole file, which holds its own index.
  std::vector<DashSegment> segments;
  std::vector<std::string> index_files;
};

struct DashManifest {
  std::vector<std::vector<Representation>> periods;
  std::optional<std::string> static_text;  // For a live manifest: the same, marked as ended.
};

Result<DashManifest> parse_dash_manifest(std::string_view bytes);

// The subsegments that a sidx box lists (ISO/IEC 14496-12, section 8.16.3). `box_end` is the file
// offset after the box. Empty if the box is malformed, or points to further indexes.
std::vector<DashSegment> read_segment_index(std::string_view sidx, std::uint64_t box_end);

}  // namespace millrace::ingest
