#include "millrace/client/load/generated_video.h"

#include <fmt/core.h>

#include <cstring>

#include "millrace/client/ingest/hls_writer.h"

namespace millrace::load {
namespace {

void fill_with_random_bytes(std::uint64_t seed, std::span<char> into) {
  Random random(seed);
  for (std::size_t i = 0; i < into.size(); i += sizeof(std::uint64_t)) {
    const std::uint64_t word = random.next();
    std::memcpy(&into[i], &word, std::min(sizeof(word), into.size() - i));
  }
}

ingest::OutputPlaylist playlist_like(const policy::Ladder& ladder, std::size_t rendition) {
  const bool alone = ladder.renditions() == 1;
  const std::string name = alone ? "generated" : fmt::format("generated-{}", rendition + 1);
  ingest::OutputPlaylist playlist{.uri =
                                      alone ? std::string(ingest::entry_playlist) : name + ".m3u8"};
  for (std::uint64_t i = 0, offset = 0; i < ladder.segments(); ++i) {
    const std::uint64_t size = ladder.sizes[i * ladder.renditions() + rendition];
    playlist.segments.push_back(
        {.uri = name + ".bin", .size = size, .duration = ladder.duration(i), .offset = offset});
    offset += size;
  }
  return playlist;
}

void add_file(proto::Manifest& manifest, std::string_view path, std::uint64_t size) {
  auto& file = *manifest.add_files();
  file.set_path(std::string(path));
  file.set_size(size);
}

// Adds the file that holds the segments too.
proto::Manifest::Track& add_track(proto::Manifest& manifest,
                                  const ingest::OutputPlaylist& playlist) {
  auto& track = *manifest.add_tracks();
  track.set_in_default_viewing(manifest.tracks_size() == 1);
  for (const ingest::OutputSegment& listed : playlist.segments) {
    auto& segment = *track.add_segments();
    segment.set_file(manifest.files_size());
    segment.set_offset(*listed.offset);
    segment.set_size(listed.size);
    segment.set_duration_s(listed.duration.count());
  }
  const ingest::OutputSegment& last = playlist.segments.back();
  add_file(manifest, last.uri, *last.offset + last.size);
  return track;
}

}  // namespace

storage::Upload upload_like(const sim::Video& video, bool for_http) {
  const auto segments = video.segments(policy::Fetch::sequential);
  std::vector<ingest::OutputPlaylist> playlists;
  playlists.reserve(segments->ladder.renditions());
  for (std::size_t i = 0; i < segments->ladder.renditions(); ++i) {
    playlists.push_back(playlist_like(segments->ladder, i));
  }

  storage::Upload upload{.name = video.name, .code = video.code};
  std::vector<std::string> texts;  // Of the first files.
  const auto add_text = [&](std::string_view path, std::string text) {
    add_file(upload.manifest, path, texts.emplace_back(std::move(text)).size());
  };
  if (playlists.size() > 1) add_text(ingest::entry_playlist, master_playlist_text(playlists));
  auto playlist_file = static_cast<std::uint32_t>(texts.size());
  if (for_http || playlists.size() > 1) {
    for (const auto& playlist : playlists) add_text(playlist.uri, media_playlist_text(playlist));
  }
  for (const auto& playlist : playlists) {
    add_track(upload.manifest, playlist).set_playlist(playlist_file++);
  }

  upload.read = [texts = std::move(texts)](std::size_t file, std::uint64_t offset,
                                           std::span<char> into) {
    if (file < texts.size()) {
      texts[file].copy(into.data(), into.size(), offset);
    } else {
      fill_with_random_bytes(derive_seed(offset, file), into);
    }
    return Status();
  };
  return upload;
}

}  // namespace millrace::load
