#include "millrace/client/ingest/packaged_dash.h"

#include <algorithm>

#include "millrace/client/hls/uri.h"
#include "millrace/client/ingest/bounds.h"
#include "millrace/client/ingest/dash_manifest.h"
#include "millrace/client/ingest/packaged_hls.h"
#include "millrace/client/mp4/boxes.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

constexpr std::string_view entry_manifest = "index.mpd";

// The header and the subsegments of a fragmented MP4, by its sidx box. Without a usable one, all
// fragments count as one segment. Empty for a file of another kind.
Result<std::vector<DashSegment>> cut_single_file(const PackagedFile& packaged, Seconds duration) {
  constexpr int most_boxes_in_a_header = 64;
  const auto file = File::open(packaged.source);
  if (!file) return file.error();
  std::uint64_t offset = 0;
  for (int boxes = 0; boxes < most_boxes_in_a_header && offset < packaged.size; ++boxes) {
    std::string bytes(std::min(mib, packaged.size - offset), 0);
    if (auto read = file->read_at(offset, bytes); !read) return read.error();
    const auto box = mp4::box_header(bytes);
    if (!box || box->size < box->header_size || box->size > packaged.size - offset) break;
    if (box->type != "sidx" && box->type != "moof") {
      offset += box->size;
      continue;
    }
    std::vector<DashSegment> parts;
    if (box->type == "sidx")
      parts = read_segment_index(mp4::box_at(bytes, {"sidx"}), offset + box->size);
    // Some files have a sidx before each fragment, and then the first one does not cover them all.
    const auto end = parts.empty() ? 0 : parts.back().range->offset + parts.back().range->size;
    Seconds covered{0};
    for (const DashSegment& part : parts) covered += part.duration;
    if (parts.empty() || (end < packaged.size && covered < duration - Seconds(1))) {
      parts = {{"", hls::ByteRange{offset, packaged.size - offset}, duration}};
    }
    if (offset > 0) parts.insert(parts.begin(), {"", hls::ByteRange{0, offset}, Seconds(0), true});
    return parts;
  }
  return std::vector<DashSegment>();
}

Result<std::size_t> add_by_uri(FolderFiles& files, const std::string& manifest,
                               std::string_view uri) {
  const auto path = hls::resolve_uri(manifest, uri);
  return path ? files.add(*path) : path.error();
}

Status index_single_file(FolderFiles& files, const std::string& manifest, Representation& listed) {
  const DashSegment whole = listed.segments.back();
  const auto file = add_by_uri(files, manifest, whole.uri);
  if (!file) return file.error();
  if (auto sound = files.check_segment(*file, std::nullopt, true); !sound) return sound;
  auto parts = cut_single_file(files[*file], whole.duration);
  if (!parts) return parts.error();
  if (parts->empty()) return {};
  listed.segments.pop_back();
  for (DashSegment& part : *parts) {
    part.uri = whole.uri;
    if (!part.initialization || listed.segments.empty()) listed.segments.push_back(part);
  }
  return {};
}

// Fills in the segments of `listed.facts`.
Status add_representation(FolderFiles& files, const std::string& manifest, Representation& listed) {
  if (listed.single_file) {
    if (auto indexed = index_single_file(files, manifest, listed); !indexed) return indexed;
  }
  for (const DashSegment& segment : listed.segments) {
    const auto path = hls::resolve_uri(manifest, segment.uri);
    if (path && segment.may_be_absent && !files.is_there(*path)) continue;
    const auto file = path ? files.add(*path) : path.error();
    if (!file) return file.error();
    if (auto whole = files.check_segment(*file, segment.range, true); !whole) return whole;
    OutputSegment output{hls::uri_for(manifest, files[*file].path),
                         segment.range ? segment.range->size : files[*file].size, segment.duration,
                         segment.initialization};
    if (segment.range) output.offset = segment.range->offset;
    listed.facts.segments.push_back(std::move(output));
  }
  for (const std::string& uri : listed.index_files) {
    if (const auto file = add_by_uri(files, manifest, uri); !file) return file.error();
  }
  return {};
}

Result<DashManifest> add_manifest(FolderFiles& files, const std::string& name, bool as_index) {
  const auto file = files.add(name);
  const auto bytes = file ? read_file(files[*file].source, max_playlist_bytes) : file.error();
  if (!bytes) return bytes.error();
  auto manifest = parse_dash_manifest(*bytes);
  if (!manifest) return manifest.error().within(quote(name));
  for (auto& period : manifest->periods) {
    for (Representation& listed : period) {
      if (auto added = add_representation(files, name, listed); !added) {
        return added.error().within(
            fmt::format("{}: representation {}", quote(name), quote(listed.id)));
      }
    }
  }
  if (manifest->static_text) {
    if (auto ended = files.replace(*file, *manifest->static_text); !ended) return ended.error();
    files.package().notices.push_back(
        fmt::format("manifest {}: it was live, and is marked as ended", quote(name)));
  }
  if (const std::string index(entry_manifest); as_index && !files.is_there(index)) {
    const auto alias = files.add_text(index, manifest->static_text.value_or(*bytes));
    if (!alias) return alias.error();
  }
  return manifest;
}

// Follows a representation through all periods, by the most similar one of each.
OutputPlaylist across_periods(const DashManifest& manifest, const Representation& first) {
  const auto likeness = [&](const Representation& other) {
    if (!other.viewable || other.facts.kind != first.facts.kind) return 0;
    return 1 + (&other == &first ? 8 : 0) + (other.facts.language == first.facts.language ? 4 : 0) +
           (other.id == first.id ? 2 : 0) + (other.facts.height == first.facts.height ? 1 : 0);
  };
  OutputPlaylist playlist = first.facts;
  playlist.segments.clear();
  for (const auto& period : manifest.periods) {
    const Representation& next = *std::ranges::max_element(period, {}, likeness);
    if (likeness(next) == 0) continue;
    const std::size_t start = playlist.segments.size();
    playlist.segments.insert(playlist.segments.end(), next.facts.segments.begin(),
                             next.facts.segments.end());
    playlist.segments[start].discontinuity = start > 0;
  }
  return playlist;
}

void note_limits_of_hls(const DashManifest& manifest, std::vector<std::string>& notices) {
  const auto note_if_any = [&](std::string_view notice, const auto& holds) {
    for (const auto& period : manifest.periods) {
      if (std::ranges::none_of(period, holds)) continue;
      notices.emplace_back(notice);
      return;
    }
  };
  note_if_any("it is encrypted, so only DASH players can play it",
              [](const Representation& listed) { return listed.encrypted; });
  note_if_any("it has WebM segments, which only DASH players can play",
              [](const Representation& listed) { return listed.mime_type.ends_with("/webm"); });
  note_if_any(
      "its thumbnails, trick play or subtitles other than WebVTT files reach only DASH players",
      [](const Representation& listed) { return !listed.viewable; });
}

}  // namespace

bool is_manifest_name(const std::filesystem::path& path) {
  return lower_case(path.extension().native()) == ".mpd";
}

Status add_dash_files(FolderFiles& files, const std::string& manifest, bool as_index) {
  const auto added = add_manifest(files, manifest, as_index);
  return added ? Status() : added.error();
}

Status collect_dash(FolderFiles& files, const std::string& manifest) {
  const auto listing = add_manifest(files, manifest, true);
  if (!listing) return listing.error();
  std::vector<OutputPlaylist> playlists;
  std::size_t segments = 0;
  for (const Representation& first : listing->periods.front()) {
    if (!first.viewable) continue;
    OutputPlaylist& playlist = playlists.emplace_back(across_periods(*listing, first));
    segments += playlist.segments.size();
    if (segments > max_segments) return too_many(max_segments, "segments");
    playlist.uri = files.free_playlist_name(fmt::format("stream-{}", playlists.size()));
    const auto added = files.add_text(playlist.uri, media_playlist_text(playlist));
    if (!added) return added.error();
  }
  if (std::ranges::all_of(playlists,
                          [](const auto& one) { return one.kind == TrackKind::subtitles; })) {
    return make_error(ErrorCode::failed,
                      "{} has no video or audio; give its representations a mimeType",
                      quote(manifest));
  }
  if (auto written = files.replace(0, master_playlist_text(playlists)); !written) return written;
  files.package().notices.push_back(
      fmt::format("DASH: {} is stored, with HLS playlists for the same segments at {}",
                  quote(manifest), entry_playlist));
  note_limits_of_hls(*listing, files.package().notices);
  return collect_hls(files, std::string(entry_playlist));
}

Result<Package> package_dash_manifest(const std::filesystem::path& manifest, std::stop_token stop) {
  auto files = FolderFiles::around(manifest, std::move(stop));
  if (!files) return files.error();
  if (auto collected = collect_dash(*files, manifest.filename()); !collected)
    return collected.error();
  return std::move(files->package());
}

}  // namespace millrace::ingest
