#include "millrace/client/http_player/playlist_cache.h"

#include "millrace/client/hls/bounds.h"
#include "millrace/client/http_player/url.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/text_file.h"

namespace millrace::http_player {

template <class T>
PlaylistCache::Shared<T> PlaylistCache::Table<T>::find_or_read(const std::string& location,
                                                               std::string_view body,
                                                               const auto& read) {
  std::string key = fmt::format("{}\n{}", location, body);
  if (const auto known = entries.find(key); known != entries.end()) return known->second;
  const auto text = unpack_text(body, hls::max_playlist_bytes);
  if (!text) return Error{ErrorCode::failed, text.error().within(quote_url(location)).message};
  if (!trim(*text).starts_with("#EXTM3U")) {
    return make_error(ErrorCode::failed, "{} is not an HLS playlist, which begins with #EXTM3U",
                      quote_url(location));
  }
  Result<T> value = read(*text);
  if (!value) return value.error();
  if (entries.size() >= sweep_at) {
    std::erase_if(entries, [](const auto& entry) { return entry.second.use_count() == 1; });
    sweep_at = 2 * entries.size() + 16;
  }
  return entries[std::move(key)] = std::make_shared<const T>(std::move(*value));
}

PlaylistCache::Shared<hls::Presentation> PlaylistCache::presentation(const std::string& location,
                                                                     std::string_view body) {
  return presentations_.find_or_read(location, body, [&](std::string_view text) {
    return hls::read_presentation(location, text);
  });
}

PlaylistCache::Shared<hls::Track> PlaylistCache::track(const std::string& location,
                                                       std::string_view body) {
  return tracks_.find_or_read(location, body, [&](std::string_view text) -> Result<hls::Track> {
    hls::Track track{.location = location};
    if (const Status read = hls::read_track(track, text); !read) return read.error();
    return track;
  });
}

}  // namespace millrace::http_player
