#include "millrace/client/gateway/selection.h"

#include <fmt/format.h>

#include <algorithm>

#include "millrace/common/base/text.h"

namespace millrace::gateway {
namespace {

enum class Comparison { strong, weak };

// Another server's tag may hold a comma, but no piece of one can look like a whole tag of ours.
bool lists_tag(std::string_view list, std::string_view tag, Comparison comparison) {
  return list == "*" || std::ranges::any_of(split(list, ','), [&](std::string_view item) {
           item = trim(item);
           if (comparison == Comparison::weak && item.starts_with("W/")) item.remove_prefix(2);
           return item == tag;
         });
}

}  // namespace

Selection select(const http::Request& request, std::string_view tag, std::uint64_t file_size) {
  const auto required = request.header("if-match");
  if (required && !lists_tag(*required, tag, Comparison::strong)) return {412};
  const auto held = request.header("if-none-match");
  if (held && lists_tag(*held, tag, Comparison::weak)) return {304};

  const auto wanted = request.header("range");
  const auto partly_held = request.header("if-range");
  if (wanted && request.method == "GET" && (!partly_held || *partly_held == tag)) {
    if (auto ranges = parse_ranges(*wanted, file_size)) {
      return {ranges->empty() ? 416 : 206, std::move(*ranges)};
    }
  }
  return {200, {{0, file_size}}};
}

http::Response begin_response(const Selection& selection, const std::string& tag,
                              std::uint64_t file_size) {
  if (selection.status == 412) {
    return http::plain(412, "this is not the file that If-Match names; its tag is " + tag);
  }
  if (selection.status == 416) {
    http::Response refusal =
        http::plain(416, fmt::format("the range lies outside the file's {} bytes", file_size));
    refusal.headers.push_back({"Content-Range", fmt::format("bytes */{}", file_size)});
    return refusal;
  }
  // A name can come to mean another video, so a cache may keep a file but must ask before each use.
  return {.status = selection.status,
          .headers = {{"ETag", tag}, {"Cache-Control", "no-cache"}, {"Accept-Ranges", "bytes"}}};
}

}  // namespace millrace::gateway
