// Input that is DASH already. Its files are stored unchanged.
#pragma once

#include <filesystem>
#include <stop_token>
#include <string>

#include "millrace/client/ingest/folder_files.h"

namespace millrace::ingest {

bool is_manifest_name(const std::filesystem::path& path);

// Adds the manifest and every file that it leads to. With `as_index`, it is also index.mpd.
Status add_dash_files(FolderFiles& files, const std::string& manifest, bool as_index);

// The same, and writes HLS playlists over its segments, which give the entry and the tracks.
Status collect_dash(FolderFiles& files, const std::string& manifest);

Result<Package> package_dash_manifest(const std::filesystem::path& manifest, std::stop_token stop);

}  // namespace millrace::ingest
