// Input that is HLS already. Its playlists are followed by our own parser, never by ffmpeg, and
// only to files inside the entry playlist's folder.
#pragma once

#include <filesystem>
#include <stop_token>

#include "millrace/client/ingest/folder_files.h"

namespace millrace::ingest {

bool is_playlist_name(const std::filesystem::path& path);

// The playlist and every file that it leads to.
Result<Package> package_hls_playlist(const std::filesystem::path& playlist, std::stop_token stop);

// Adds what file 0 leads to, and the tracks. `entry` is that file's name in the folder.
Status collect_hls(FolderFiles& files, const std::string& entry);

}  // namespace millrace::ingest
