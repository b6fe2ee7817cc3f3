#include "millrace/client/dash/split_name.h"

#include <fmt/format.h>

#include <charconv>

#include "millrace/common/base/text.h"

namespace millrace::dash {

std::string format_split_name(const SplitName& name) {
  return fmt::format("dash-{}-{}-{}.{}", name.playlist, name.track, name.segment,
                     name.header ? "mp4" : "m4s");
}

std::string split_name_template(const SplitName& name) {
  return fmt::format("dash-{}-{}-$Number$.m4s", name.playlist, name.track);
}

std::optional<SplitName> parse_split_name(std::string_view path) {
  if (!path.starts_with("dash-")) return std::nullopt;
  const std::vector<std::string_view> parts = split(path, '-');
  if (parts.size() != 4) return std::nullopt;
  SplitName name{.header = path.ends_with(".mp4")};
  const auto read = [](std::string_view digits, auto& into) {
    std::from_chars(digits.data(), digits.data() + digits.size(), into);
  };
  read(parts[1], name.playlist);
  read(parts[2], name.track);
  read(parts[3], name.segment);
  return format_split_name(name) == path ? std::optional(name) : std::nullopt;
}

}  // namespace millrace::dash
