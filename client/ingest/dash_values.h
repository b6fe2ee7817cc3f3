// The small languages in a DASH manifest's attributes. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "millrace/client/hls/playlist.h"

namespace millrace::ingest {

// Below 2^62, so that a few can be added.
std::optional<std::uint64_t> parse_whole(std::string_view text);

// An xs:duration, such as "PT1H2M3.5S".
Result<Seconds> parse_xml_duration(std::string_view text);

// "FIRST-LAST". None for empty text.
Result<std::optional<hls::ByteRange>> parse_dash_range(std::string_view text);

struct TemplateValues {
  std::string_view representation_id;
  std::uint64_t bandwidth = 0;
  std::uint64_t number = 0;
  std::uint64_t time = 0;
};

// Fills in a pattern such as "$RepresentationID$/$Number%05d$.m4s".
Result<std::string> expand_template(std::string_view pattern, const TemplateValues& values);

}  // namespace millrace::ingest
