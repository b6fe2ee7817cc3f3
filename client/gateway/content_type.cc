#include "millrace/client/gateway/content_type.h"

#include <array>

#include "millrace/common/base/text.h"

namespace millrace::gateway {

std::string_view content_type(std::string_view path) {
  static constexpr auto types = std::to_array<std::pair<std::string_view, std::string_view>>({
      {".m3u8", playlist_type},     {".m3u", playlist_type},     {".m4s", "video/mp4"},
      {".mp4", "video/mp4"},        {".m4v", "video/mp4"},       {".cmfv", "video/mp4"},
      {".ts", "video/mp2t"},        {".mov", "video/quicktime"}, {".webm", "video/webm"},
      {".mkv", "video/x-matroska"}, {".m4a", "audio/mp4"},       {".cmfa", "audio/mp4"},
      {".aac", "audio/aac"},        {".ac3", "audio/ac3"},       {".ec3", "audio/eac3"},
      {".mp3", "audio/mpeg"},       {".ogg", "audio/ogg"},       {".opus", "audio/ogg"},
      {".flac", "audio/flac"},      {".wav", "audio/wav"},       {".vtt", "text/vtt"},
      {".webvtt", "text/vtt"},      {".txt", "text/plain"},      {".json", "application/json"},
      {".jpg", "image/jpeg"},       {".jpeg", "image/jpeg"},     {".png", "image/png"},
      {".gif", "image/gif"},        {".webp", "image/webp"},     {".weba", "audio/webm"},
      {".mpd", manifest_type},
  });
  const std::string name = lower_case(path);
  for (const auto& [extension, type] : types) {
    if (name.ends_with(extension)) return type;
  }
  return unknown_type;
}

}  // namespace millrace::gateway
