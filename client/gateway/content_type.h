// A file's media type, by its extension. Pure.
#pragma once

#include <string_view>

namespace millrace::gateway {

inline constexpr std::string_view playlist_type = "application/vnd.apple.mpegurl";
inline constexpr std::string_view manifest_type = "application/dash+xml";
inline constexpr std::string_view unknown_type = "application/octet-stream";

// Never a type in which a browser would run a user's script, such as HTML, SVG or XML.
std::string_view content_type(std::string_view path);

}  // namespace millrace::gateway
