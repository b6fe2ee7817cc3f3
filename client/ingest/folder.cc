#include "millrace/client/ingest/folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "millrace/client/hls/playlist.h"
#include "millrace/client/hls/uri.h"
#include "millrace/client/ingest/bounds.h"
#include "millrace/client/ingest/packaged_dash.h"
#include "millrace/client/ingest/packaged_hls.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

namespace fs = std::filesystem;

Result<std::set<std::string>> names_in(const fs::path& folder, bool (*wanted)(const fs::path&)) {
  std::set<std::string> names;
  std::error_code problem;
  for (fs::directory_iterator entry(folder, problem);
       !problem && entry != fs::directory_iterator() && names.size() <= max_playlists + 1;
       entry.increment(problem)) {
    const std::string name = entry->path().filename();
    std::error_code ignored;
    // macOS leaves a hidden "._name" beside each file that it copies.
    if (!name.starts_with('.') && wanted(name) && entry->is_regular_file(ignored)) {
      names.insert(name);
    }
  }
  if (problem) {
    return make_error(ErrorCode::failed, "cannot read {}: {}", quote(folder.native()),
                      problem.message());
  }
  if (names.size() > max_playlists + 1) {
    return make_error(ErrorCode::failed,
                      "{} holds too many playlists or manifests; name the one to store",
                      quote(folder.native()));
  }
  return names;
}

// Removes the playlists that `playlist` plays as interstitials.
void drop_interstitials(const fs::path& folder, const std::string& name,
                        const hls::Playlist& playlist, std::set<std::string>& names) {
  const auto drop = [&](std::string_view from, std::string_view uri) {
    if (const auto path = hls::resolve_uri(from, uri); path && *path != name) names.erase(*path);
  };
  for (const hls::Reference& asset : playlist.assets) drop(name, asset.uri);
  for (const hls::Reference& list : playlist.asset_lists) {
    const auto path = hls::resolve_uri(name, list.uri);
    std::error_code ignored;
    if (!path || !fs::is_regular_file(folder / *path, ignored)) continue;
    const auto bytes = read_file(folder / *path, max_playlist_bytes);
    const auto assets = bytes ? hls::parse_asset_list(*bytes) : bytes.error();
    if (!assets) continue;
    for (const std::string& asset : *assets) drop(*path, asset);
  }
}

// Packagers agree on no name, and index.m3u8 is as often a variant as the master. So this gives
// index.m3u8 unless a master lists it; otherwise the masters; otherwise all but interstitials.
Result<std::set<std::string>> possible_entries(const fs::path& folder,
                                               const std::set<std::string>& names) {
  std::set<std::string> masters;
  std::set<std::string> own = names;
  bool index_is_listed = false;
  for (const std::string& name : names) {
    const auto bytes = read_file(folder / name, max_playlist_bytes);
    if (!bytes) return bytes.error();
    const auto playlist = hls::parse_playlist(*bytes);
    // A broken master must be reported, not passed over for one of its variants.
    if (!playlist && bytes->find("#EXT-X-STREAM-INF") != std::string::npos) {
      return playlist.error().within(quote(name));
    }
    if (playlist) drop_interstitials(folder, name, *playlist, own);
    if (!playlist || !playlist->is_master()) continue;
    masters.insert(name);
    const auto note = [&](const hls::Reference& reference) {
      const auto path = hls::resolve_uri(name, reference.uri);
      index_is_listed |= path && *path == entry_playlist;
    };
    for (const hls::Variant& variant : playlist->variants) note(variant.reference);
    for (const hls::Reference& preview : playlist->previews) note(preview);
    for (const hls::Alternative& rendition : playlist->alternatives) {
      if (rendition.reference) note(*rendition.reference);
    }
  }
  const std::string index(entry_playlist);
  if (names.contains(index) && !index_is_listed) return std::set{index};
  std::erase_if(masters, [&](const std::string& name) { return !own.contains(name); });
  return !masters.empty() ? masters : own.empty() ? names : own;
}

Result<fs::path> only_entry(const fs::path& folder, const std::set<std::string>& entries) {
  if (entries.empty()) {
    return make_error(
        ErrorCode::failed,
        "{} holds no .m3u8 playlist or .mpd manifest; name one, or a media file, instead",
        quote(folder.native()));
  }
  if (entries.size() > 1) {
    return make_error(ErrorCode::failed,
                      "{} holds {} playlists that could be the entry, such as {} and {}; name "
                      "the one to store",
                      quote(folder.native()), entries.size(), quote(*entries.begin()),
                      quote(*entries.rbegin()));
  }
  const fs::path entry = folder / *entries.begin();
  std::error_code ignored;
  const fs::path target = fs::relative(entry, folder, ignored);
  if (target.empty() || *target.begin() == "..") {
    return make_error(ErrorCode::failed,
                      "{} is a link that leads outside the folder; replace it with a copy",
                      quote(entry.native()));
  }
  return entry;
}

// The HLS plays without its DASH twin, so a broken manifest costs only a notice.
Status collect_both(FolderFiles& files, const std::string& entry,
                    const std::set<std::string>& manifests) {
  files.set_entry(entry);
  if (auto collected = collect_hls(files, entry); !collected) return collected;
  for (const std::string& manifest : manifests) {
    const std::size_t before = files.package().files.size();
    Status added = add_dash_files(files, manifest, manifests.size() == 1);
    if (added) continue;
    if (added.error().code == ErrorCode::cancelled) return added;
    files.roll_back(before);
    files.package().notices.push_back("the DASH version is not stored: " + added.error().message);
  }
  return {};
}

}  // namespace

Result<Package> package_folder(const fs::path& folder, std::stop_token stop) {
  const auto playlists = names_in(folder, is_playlist_name);
  const auto manifests = names_in(folder, is_manifest_name);
  if (!playlists || !manifests) return (playlists ? manifests : playlists).error();
  const auto entries = playlists->empty() ? manifests : possible_entries(folder, *playlists);
  const auto entry = entries ? only_entry(folder, *entries) : entries.error();
  auto files = entry ? FolderFiles::around(*entry, std::move(stop)) : entry.error();
  if (!files) return files.error();
  const Status collected = playlists->empty() ? collect_dash(*files, entry->filename())
                                              : collect_both(*files, entry->filename(), *manifests);
  if (!collected) return collected.error();
  if (auto noted = files->note_what_is_left(); !noted) return noted.error();
  return std::move(files->package());
}

}  // namespace millrace::ingest
