#include "millrace/client/hls/uri.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <filesystem>

#include "millrace/client/hls/bounds.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::hls {
namespace {

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = 0;
    const char* digits = text.data() + i + 1;
    const bool escape = text[i] == '%' && i + 2 < text.size() &&
                        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
    decoded += escape ? static_cast<char>(byte) : text[i];
    if (escape) i += 2;
  }
  return decoded;
}

bool has_scheme(std::string_view uri) {
  const std::size_t end =
      lower_case(uri).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+-.");
  return end != uri.npos && uri[end] == ':' &&
         std::isalpha(static_cast<unsigned char>(uri[0])) != 0;
}

Result<std::string> join_path(std::string_view playlist, std::string_view written,
                              std::string relative) {
  const auto refuse = [&](std::string_view cause) {
    return make_error(
        ErrorCode::failed,
        "{} {}; put the file in the playlist's folder, and name it by a relative path",
        quote(written), cause);
  };
  if (written.size() > max_uri_bytes) {
    return refuse(fmt::format("is longer than the limit of {} bytes", max_uri_bytes));
  }
  std::ranges::replace(relative, '\\', '/');  // As browsers do.
  const bool local = has_scheme(written) && !is_url(written);
  if (!local && (has_scheme(written) || relative.starts_with("//"))) {
    return refuse("names another host");
  }
  if (local || relative.starts_with('/')) return refuse("is an absolute path");
  if (printable(relative) != relative) {
    return make_error(ErrorCode::failed,
                      "{} is not printable UTF-8; save the playlist as UTF-8, or rename the file",
                      quote(written));
  }

  std::vector<std::string_view> parts = split(playlist, '/');
  parts.pop_back();
  for (const std::string_view part : split(relative, '/')) {
    if (part == "..") {
      if (parts.empty()) return refuse("points outside the folder");
      parts.pop_back();
    } else if (!part.empty() && part != ".") {
      parts.push_back(part);
    }
  }
  if (parts.empty()) return refuse("names no file");
  if (parts.size() > max_folder_depth + 1) {
    return refuse(fmt::format("is deeper than the limit of {} folders", max_folder_depth));
  }
  return fmt::to_string(fmt::join(parts, "/"));
}

// `path` begins with a slash.
std::string without_dot_segments(std::string_view path) {
  const std::vector<std::string_view> parts = split(path.substr(1), '/');
  std::vector<std::string_view> kept;
  for (const std::string_view part : parts) {
    if (part == ".." && !kept.empty()) kept.pop_back();
    if (part != ".." && part != ".") kept.push_back(part);
  }
  if (path.ends_with("/.") || path.ends_with("/..")) kept.emplace_back();
  return fmt::format("/{}", fmt::join(kept, "/"));
}

}  // namespace

std::string resolve_url(std::string_view base, std::string_view uri) {
  uri = uri.substr(0, uri.find('#'));
  if (has_scheme(uri)) return std::string(uri);
  if (uri.starts_with("//")) return fmt::format("{}{}", base.substr(0, base.find(':') + 1), uri);

  base = base.substr(0, base.find_first_of("?#"));
  const std::string_view origin = base.substr(0, base.find('/', base.find("//") + 2));
  const std::string_view relative = uri.substr(0, uri.find('?'));
  std::string path(base == origin ? "/" : base.substr(origin.size()));
  if (!relative.empty()) path.resize(relative.starts_with('/') ? 0 : path.rfind('/') + 1);
  return fmt::format("{}{}{}", origin, without_dot_segments(path.append(relative)),
                     uri.substr(relative.size()));
}

bool is_url(std::string_view uri) {
  if (!has_scheme(uri)) return uri.starts_with("//");
  return uri[1] != ':' && !lower_case(uri).starts_with("file:");
}

Result<std::string> resolve_uri(std::string_view playlist, std::string_view uri) {
  return join_path(playlist, uri, percent_decoded(uri.substr(0, uri.find_first_of("?#"))));
}

Result<std::string> resolve_file_name(std::string_view playlist, std::string_view name) {
  return join_path(playlist, name, std::string(name));
}

std::string uri_for(std::string_view playlist, std::string_view path) {
  const std::filesystem::path folder = std::filesystem::path(playlist).parent_path();
  const std::string relative = std::filesystem::path(path).lexically_relative(folder);
  std::string uri;
  for (const char letter : relative) {
    const auto byte = static_cast<unsigned char>(letter);
    if (std::isalnum(byte) != 0 || std::string_view("/-._~").find(letter) != std::string::npos) {
      uri += letter;
    } else {
      uri += fmt::format("%{:02X}", byte);
    }
  }
  return uri;
}

}  // namespace millrace::hls
