// Between the URIs in a playlist and the paths of files in its folder. Pure.
#pragma once

#include <string>
#include <string_view>

#include "millrace/common/base/result.h"

namespace millrace::hls {

// Whether it has a scheme or a host. "file:" and drive letters are paths, not URLs.
bool is_url(std::string_view uri);

// The URL that `uri` means in the playlist at the URL `base` (RFC 3986, section 5.2).
std::string resolve_url(std::string_view base, std::string_view uri);

// In all that follow, a path is relative to the package's top folder, and `playlist` is the path of
// the playlist in which the URI stands.

// The path that a player asks for (RFC 3986, section 5.2): no query, percent-encoding undone.
// Refuses a URI that names a host, is absolute, or climbs out of the top folder.
Result<std::string> resolve_uri(std::string_view playlist, std::string_view uri);

// The same for tools that write a file's name where a URI belongs: "100%25.ts", "take #2.ts" and
// "video\0.ts" mean what they would in a file manager.
Result<std::string> resolve_file_name(std::string_view playlist, std::string_view name);

// A URI that resolve_uri turns into `path`.
std::string uri_for(std::string_view playlist, std::string_view path);

}  // namespace millrace::hls
