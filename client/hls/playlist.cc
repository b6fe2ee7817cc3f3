#include "millrace/client/hls/playlist.h"

#include <boost/json/parse.hpp>

#include <algorithm>
#include <charconv>
#include <limits>
#include <map>
#include <utility>

#include "millrace/client/hls/bounds.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::hls {
namespace {

using Attributes = std::map<std::string_view, std::string_view>;

// NAME=VALUE,NAME="VALUE, with commas" (RFC 8216, section 4.2). The views point into `text`.
Result<Attributes> parse_attributes(std::string_view text) {
  Attributes attributes;
  while (!(text = trim(text)).empty()) {
    const std::size_t equals = text.find_first_of("=,");
    if (equals == text.npos || text[equals] != '=') {
      return make_error(ErrorCode::failed, "expected NAME=VALUE at {}", quote(text));
    }
    const std::string_view name = trim(text.substr(0, equals));
    text = trim(text.substr(equals + 1));
    const bool quoted = text.starts_with('"');
    const std::size_t closing = quoted ? text.find('"', 1) : 0;
    if (closing == text.npos) {
      return make_error(ErrorCode::failed, "the value of {} lacks its closing quote", quote(name));
    }
    const std::size_t comma = std::min(text.find(',', closing), text.size());
    if (quoted && !trim(text.substr(closing + 1, comma - closing - 1)).empty()) {
      return make_error(ErrorCode::failed, "a comma must follow the value of {}", quote(name));
    }
    const auto value = quoted ? text.substr(1, closing - 1) : trim(text.substr(0, comma));
    // Players differ on which of two counts, so one could follow a URI that was never checked.
    if (!attributes.emplace(name, value).second) {
      return make_error(ErrorCode::failed, "{} is given twice; keep one", quote(name));
    }
    text.remove_prefix(std::min(comma + 1, text.size()));
  }
  return attributes;
}

struct WrittenRange {
  std::uint64_t size = 0;
  std::optional<std::uint64_t> offset;
};

// Small enough that an offset and a size can be added.
std::optional<std::uint64_t> parse_byte_count(std::string_view text) {
  text = trim(text);
  std::uint64_t count = 0;
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (problem != std::errc() || end != text.data() + text.size()) return std::nullopt;
  if (count > std::numeric_limits<std::uint64_t>::max() / 2 / max_segments) return std::nullopt;
  return count;
}

Result<WrittenRange> parse_range(std::string_view text) {
  const std::size_t at = text.find('@');
  const auto size = parse_byte_count(text.substr(0, at));
  const auto offset = at == text.npos ? std::nullopt : parse_byte_count(text.substr(at + 1));
  if (!size || *size == 0 || (at != text.npos && !offset)) {
    return make_error(ErrorCode::failed, "{} is not a byte range; write SIZE@OFFSET, as in 720@0",
                      quote(text));
  }
  return WrittenRange{*size, offset};
}

// Ingest has always stored a playlist whatever these say, so a bad one is no error.
double amount_or_zero(std::string_view text, double most) {
  const auto number = parse_number(trim(text));
  return number && *number > 0 && *number <= most ? *number : 0;
}

Variant variant_of(Attributes& attributes, std::size_t line) {
  constexpr double most_bits_per_second = 1e12;
  constexpr double most_pixels = 1e6;
  const std::string resolution = lower_case(attributes["RESOLUTION"]);
  const std::vector<std::string_view> sides = split(resolution, 'x');
  const auto side = [&](std::size_t i) {
    return sides.size() == 2 ? static_cast<int>(amount_or_zero(sides[i], most_pixels)) : 0;
  };
  return {
      .reference = {},
      .tag_line = line,
      .bandwidth = amount_or_zero(attributes["BANDWIDTH"], most_bits_per_second),
      .average_bandwidth = amount_or_zero(attributes["AVERAGE-BANDWIDTH"], most_bits_per_second),
      .width = side(0),
      .height = side(1),
      .codecs = std::string(attributes["CODECS"]),
      .video_range = std::string(attributes["VIDEO-RANGE"]),
      .audio_group = std::string(attributes["AUDIO"]),
      .subtitles_group = std::string(attributes["SUBTITLES"])};
}

class PlaylistParser {
 public:
  explicit PlaylistParser(std::string_view text) { playlist_.text = text; }

  Result<Playlist> parse(std::size_t lines_before) && {
    line_ = lines_before;
    for (std::string_view rest = playlist_.text; !rest.empty();) {
      const std::size_t end = std::min(rest.find('\n'), rest.size());
      ++line_;
      if (auto taken = take_line(trim(rest.substr(0, end))); !taken) {
        return taken.error().within(fmt::format("line {}", line_));
      }
      rest.remove_prefix(std::min(end + 1, rest.size()));
    }
    if (duration_ || variant_) {
      return make_error(ErrorCode::failed,
                        "it is cut short: its last entry has no URI; copy it again");
    }
    if (playlist_.is_master() == !playlist_.segments.empty()) {
      return make_error(
          ErrorCode::failed, "it lists {}; a playlist needs one kind or the other",
          playlist_.is_master() ? "both variants and segments" : "neither variants nor segments");
    }
    return std::move(playlist_);
  }

 private:
  Status take_line(std::string_view line) {
    if (playlist_.segments.size() + playlist_.attachments.size() > max_segments) {
      return make_error(ErrorCode::failed,
                        "more than the limit of {} segments; use longer ones, or split the video",
                        max_segments);
    }
    if (playlist_.assets.size() + playlist_.asset_lists.size() > max_playlists) {
      return make_error(ErrorCode::failed, "more than the limit of {} interstitials; drop some",
                        max_playlists);
    }
    if (line.empty()) return {};
    if (!line.starts_with('#')) return take_uri(line);
    if (!line.starts_with("#EXT")) return {};
    const std::size_t colon = line.find(':');
    return take_tag(trim(line.substr(1, colon - 1)),
                    colon == line.npos ? "" : trim(line.substr(colon + 1)));
  }

  Status take_tag(std::string_view tag, std::string_view value) {
    if ((tag == "EXTINF" || tag == "EXT-X-STREAM-INF") && (duration_ || variant_)) {
      return make_error(ErrorCode::failed, "the entry before this one has no URI; add it");
    }
    if (tag == "EXTINF") return take_duration(value, duration_);
    if (tag == "EXT-X-TARGETDURATION") return take_duration(value, playlist_.target_duration);
    if (tag == "EXT-X-BYTERANGE") {
      const auto range = parse_range(value);
      if (!range) return range.error();
      range_ = *range;
    } else if (tag == "EXT-X-ENDLIST") {
      playlist_.ended = true;
    } else if (tag == "EXT-X-MEDIA-SEQUENCE") {
      std::from_chars(value.data(), value.data() + value.size(), playlist_.first_sequence_number);
    } else if (tag == "EXT-X-DISCONTINUITY") {
      discontinuity_ = true;
    } else if (tag == "EXT-X-GAP") {
      gap_ = true;
    } else if (tag == "EXT-X-DEFINE") {
      return make_error(ErrorCode::failed,
                        "variables (EXT-X-DEFINE) are not supported; write their values out");
    } else if (tag == "EXT-X-STREAM-INF" || tag == "EXT-X-MEDIA" || tag == "EXT-X-MAP" ||
               tag == "EXT-X-KEY" || value.find("URI") != value.npos ||
               value.find("X-ASSET-LIST") != value.npos) {
      auto attributes = parse_attributes(value);
      return attributes ? take_attributes(tag, *attributes) : attributes.error();
    }
    return {};
  }

  static Status take_duration(std::string_view value, std::optional<Seconds>& into) {
    const std::string_view number = trim(value.substr(0, value.find(',')));
    const auto seconds = parse_number(number);
    if (!seconds || *seconds < 0 || Seconds(*seconds) > max_segment_duration) {
      return make_error(ErrorCode::failed, "{} is not a duration; write seconds from 0 to {}",
                        quote(number), max_segment_duration.count());
    }
    into = Seconds(*seconds);
    return {};
  }

  Status take_attributes(std::string_view tag, Attributes& attributes) {
    std::optional<Reference> target;
    if (!attributes["URI"].empty()) target = reference_to(attributes["URI"]);

    if (tag == "EXT-X-STREAM-INF") {
      variant_ = variant_of(attributes, line_);
      return {};
    }
    if (tag == "EXT-X-MEDIA") return take_alternative(attributes, std::move(target));
    if (tag == "EXT-X-KEY") encrypted_ = attributes["METHOD"] != "NONE";
    const bool preview = tag.ends_with("-STREAM-INF");
    if (!target && (preview || tag == "EXT-X-MAP" || (tag == "EXT-X-KEY" && encrypted_))) {
      return make_error(ErrorCode::failed, "{} has no URI; add one", quote(tag));
    }
    if (tag == "EXT-X-MAP") return take_map(*target, attributes["BYTERANGE"]);
    for (const auto& [name, value] : attributes) {
      if (value.empty()) continue;
      Reference reference = reference_to(value);
      reference.is_key = tag.ends_with("-KEY");
      if (name == "X-ASSET-LIST" || name == "X-ASSET-URI") {
        (name == "X-ASSET-LIST" ? playlist_.asset_lists : playlist_.assets).push_back(reference);
      } else if (name.ends_with("URI")) {
        (preview ? playlist_.previews : playlist_.attachments).push_back(reference);
      }
    }
    return {};
  }

  Status take_alternative(Attributes& attributes, std::optional<Reference> target) {
    static const std::map<std::string_view, AlternativeType> types{
        {"VIDEO", AlternativeType::video},
        {"AUDIO", AlternativeType::audio},
        {"SUBTITLES", AlternativeType::subtitles},
        {"CLOSED-CAPTIONS", AlternativeType::closed_captions}};
    const auto type = types.find(attributes["TYPE"]);
    if (type == types.end()) {
      return make_error(ErrorCode::failed,
                        "TYPE is {}; it must be AUDIO, VIDEO, SUBTITLES or CLOSED-CAPTIONS",
                        quote(attributes["TYPE"]));
    }
    playlist_.alternatives.push_back(
        {type->second, std::string(attributes["GROUP-ID"]), attributes["DEFAULT"] == "YES",
         std::move(target), std::string(attributes["NAME"]), std::string(attributes["LANGUAGE"]),
         attributes["FORCED"] == "YES"});
    return {};
  }

  Status take_map(const Reference& target, std::string_view range_text) {
    std::optional<ByteRange> range;
    if (!range_text.empty()) {
      const auto written = parse_range(range_text);
      if (!written) return written.error();
      range = ByteRange{written->offset.value_or(0), written->size};
    }
    playlist_.segments.push_back({target, range, Seconds(0), true, encrypted_});
    return {};
  }

  Status take_uri(std::string_view uri) {
    if (variant_) {
      variant_->reference = reference_to(uri);
      playlist_.variants.push_back(*std::exchange(variant_, std::nullopt));
      return {};
    }
    if (!duration_) {
      return make_error(ErrorCode::failed,
                        "{} has no #EXTINF or #EXT-X-STREAM-INF before it; add one, or begin the "
                        "line with # if it is a comment",
                        quote(uri));
    }
    std::optional<ByteRange> range;
    if (const auto written = std::exchange(range_, std::nullopt)) {
      // RFC 8216, section 4.3.2.2.
      if (!written->offset && uri != last_ranged_uri_) {
        return make_error(ErrorCode::failed,
                          "the byte range of {} has no offset, and does not follow a range of the "
                          "same file; write SIZE@OFFSET",
                          quote(uri));
      }
      range = ByteRange{written->offset.value_or(last_range_end_), written->size};
      last_range_end_ = range->offset + range->size;
    }
    last_ranged_uri_ = range ? uri : "";
    const Seconds duration = *std::exchange(duration_, std::nullopt);
    if (!std::exchange(gap_, false)) {
      playlist_.segments.push_back({reference_to(uri), range, duration, false, encrypted_, elapsed_,
                                    std::exchange(discontinuity_, false)});
    }
    elapsed_ += duration;
    return {};
  }

  [[nodiscard]] Reference reference_to(std::string_view uri) const {
    return {std::string(uri), line_, static_cast<std::size_t>(uri.data() - playlist_.text.data())};
  }

  Playlist playlist_;
  std::size_t line_ = 0;
  Seconds elapsed_{0};
  bool encrypted_ = false;
  std::string_view last_ranged_uri_;
  std::uint64_t last_range_end_ = 0;

  // What the tags since the last URI say of the next.
  std::optional<Seconds> duration_;
  std::optional<WrittenRange> range_;
  std::optional<Variant> variant_;
  bool gap_ = false;
  bool discontinuity_ = false;
};

}  // namespace

const Alternative* Playlist::default_for(const Variant& variant, AlternativeType type) const {
  const Alternative* first = nullptr;
  for (const Alternative& alternative : alternatives) {
    if (alternative.type != type || !alternative.goes_with(variant)) continue;
    if (alternative.is_default) return &alternative;
    if (first == nullptr) first = &alternative;
  }
  return type == AlternativeType::audio ? first : nullptr;
}

Result<Playlist> parse_playlist(std::string_view bytes) {
  const auto text = decode_text(bytes);
  if (!text || !trim(*text).starts_with("#EXTM3U")) {
    return make_error(ErrorCode::failed,
                      "it is not an HLS playlist, which begins with #EXTM3U; to store it as it "
                      "is, use --raw");
  }
  const std::string_view whole = *text;
  const std::size_t start = whole.find("#EXTM3U");
  return PlaylistParser(whole.substr(start))
      .parse(std::ranges::count(whole.substr(0, start), '\n'));
}

Result<std::vector<std::string>> parse_asset_list(std::string_view bytes) {
  const Error malformed = make_error(
      ErrorCode::failed,
      R"(it is not an asset list; write {{"ASSETS": [{{"URI": ...}}]}}, with at most {})",
      max_playlists);
  const auto text = decode_text(bytes);
  if (!text) return malformed;
  boost::json::error_code problem;
  const boost::json::value list = boost::json::parse(*text, problem);
  const boost::json::value* assets = list.find_pointer("/ASSETS", problem);
  if (assets == nullptr || !assets->is_array() || assets->get_array().size() > max_playlists) {
    return malformed;
  }
  std::vector<std::string> uris;
  for (const boost::json::value& asset : assets->get_array()) {
    const boost::json::value* uri = asset.find_pointer("/URI", problem);
    if (uri == nullptr || !uri->is_string()) return malformed;
    uris.emplace_back(uri->get_string());
  }
  return uris;
}

}  // namespace millrace::hls
