#include "millrace/client/ingest/dash_values.h"

#include <array>
#include <charconv>

#include "millrace/client/ingest/bounds.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

// None if the letter is no unit in that half of a duration.
std::optional<double> seconds_in_unit(char unit, bool after_t) {
  constexpr double day = 86'400;
  const std::size_t at = std::string_view(after_t ? "HMS" : "YMD").find(unit);
  if (at == std::string_view::npos) return std::nullopt;
  return (after_t ? std::array{3600.0, 60.0, 1.0} : std::array{365 * day, 30 * day, day})[at];
}

std::optional<std::string> expand_identifier(std::string_view text, const TemplateValues& values) {
  if (text.empty()) return "$";
  if (text == "RepresentationID") return std::string(values.representation_id);
  const std::string_view name = text.substr(0, text.find('%'));
  if (name != "Number" && name != "Time" && name != "Bandwidth") return std::nullopt;
  const std::string_view format = text.substr(name.size());
  std::optional<std::uint64_t> width = 1;
  if (format.size() > 2) width = parse_whole(format.substr(1, format.size() - 2));
  if (!width || *width > 64 || !(format.empty() || format.ends_with('d'))) return std::nullopt;
  const auto value = name == "Number" ? values.number
                     : name == "Time" ? values.time
                                      : values.bandwidth;
  return fmt::format("{:0{}}", value, *width);
}

}  // namespace

std::optional<std::uint64_t> parse_whole(std::string_view text) {
  text = trim(text);
  std::uint64_t value = 0;
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (problem != std::errc() || end != text.data() + text.size() || value >> 62 != 0)
    return std::nullopt;
  return value;
}

Result<Seconds> parse_xml_duration(std::string_view text) {
  const Error malformed =
      make_error(ErrorCode::failed, "{} is not a duration; write it as in PT1H2M3.5S", quote(text));
  text = trim(text);
  if (!text.starts_with('P') || text.size() < 3) return malformed;
  double seconds = 0;
  bool after_t = false;
  for (text.remove_prefix(1); !text.empty();) {
    const std::size_t end = text.find_first_not_of("0123456789.");
    if (end == text.npos) return malformed;
    if (end == 0 && text[0] == 'T' && !after_t) {
      after_t = true;
    } else {
      const auto number = parse_number(text.substr(0, end));
      const auto unit = seconds_in_unit(text[end], after_t);
      if (!number || !unit || *number > 1e12) return malformed;
      seconds += *number * *unit;
    }
    text.remove_prefix(end + 1);
  }
  return Seconds(seconds);
}

Result<std::optional<hls::ByteRange>> parse_dash_range(std::string_view text) {
  if (text.empty()) return std::optional<hls::ByteRange>();
  const auto ends = split(text, '-');
  const auto first = parse_whole(ends.front());
  const auto last = parse_whole(ends.back());
  if (ends.size() != 2 || !first || !last || *last < *first) {
    return make_error(ErrorCode::failed, "{} is not a byte range; write FIRST-LAST, as in 0-719",
                      quote(text));
  }
  return std::optional(hls::ByteRange{*first, *last - *first + 1});
}

Result<std::string> expand_template(std::string_view pattern, const TemplateValues& values) {
  const auto refuse = [&](std::string_view cause) {
    return make_error(ErrorCode::failed, "the template {} {}", quote(pattern), cause);
  };
  const std::string too_long = "is longer than a URI may be; use shorter names";
  if (pattern.size() > max_uri_bytes) return refuse(too_long);
  const std::vector<std::string_view> pieces = split(pattern, '$');
  if (pieces.size() % 2 == 0) return refuse("has a lone $; write $$ for a dollar sign");
  std::string uri;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const auto text = i % 2 == 0 ? std::string(pieces[i]) : expand_identifier(pieces[i], values);
    if (!text) return refuse("may use only $RepresentationID$, $Number$, $Time$ and $Bandwidth$");
    uri += *text;
    if (uri.size() > max_uri_bytes) return refuse(too_long);
  }
  return uri;
}

}  // namespace millrace::ingest
