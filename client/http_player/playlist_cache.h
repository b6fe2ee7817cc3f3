// Thousands of viewers are sent the same playlists. Each fetches its own, as a player does, and
// this parses and keeps each only once.
#pragma once

#include <memory>
#include <unordered_map>

#include "millrace/client/hls/presentation.h"

namespace millrace::http_player {

// A body may be gzip. What no viewer holds any longer is forgotten.
class PlaylistCache {
 public:
  template <class T>
  using Shared = Result<std::shared_ptr<const T>>;

  Shared<hls::Presentation> presentation(const std::string& location, std::string_view body);
  Shared<hls::Track> track(const std::string& location, std::string_view body);

 private:
  template <class T>
  struct Table {
    Shared<T> find_or_read(const std::string& location, std::string_view body, const auto& read);

    std::unordered_map<std::string, std::shared_ptr<const T>> entries;
    std::size_t sweep_at = 0;
  };

  Table<hls::Presentation> presentations_;
  Table<hls::Track> tracks_;
};

}  // namespace millrace::http_player
