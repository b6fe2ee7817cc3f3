#include "millrace/client/hls/track_kind.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "millrace/common/base/text.h"

namespace millrace::hls {

TrackKind guess_kind(std::string_view codecs, std::string_view segment) {
  static const std::set<std::string_view> audio_codecs{"mp4a", "ac-3", "ec-3", "ac-4",
                                                       "opus", "flac", "alac", "mp3"};
  static const std::set<std::string_view> audio_names{".aac", ".ac3", ".ec3", ".m4a", ".mp3"};
  if (!codecs.empty()) {
    const bool only_audio = std::ranges::all_of(split(codecs, ','), [](std::string_view codec) {
      return audio_codecs.contains(lower_case(trim(codec).substr(0, 4)));
    });
    return only_audio ? TrackKind::audio : TrackKind::video;
  }
  const std::string extension = lower_case(std::filesystem::path(segment).extension().native());
  if (extension == ".vtt" || extension == ".webvtt") return TrackKind::subtitles;
  return audio_names.contains(extension) ? TrackKind::audio : TrackKind::video;
}

TrackKind kind_of(AlternativeType type) {
  if (type == AlternativeType::video) return TrackKind::video;
  return type == AlternativeType::audio ? TrackKind::audio : TrackKind::subtitles;
}

}  // namespace millrace::hls
