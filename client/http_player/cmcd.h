// What a player tells the server with each request (CMCD, CTA-5004, version 1), and the ceiling
// that the server may advise in its reply (CMSD, CTA-5006).
#pragma once

#include "millrace/common/http/client.h"

namespace millrace::http_player {

enum class CmcdMode : std::uint8_t { off, headers, query };

// "headers", "query" or "off"; "on" is "headers".
Result<CmcdMode> parse_cmcd_mode(std::string_view text);

// Times are the video's, and rates are in bit/s.
struct PlayerReport {
  std::string_view session{};      // Without one, no CMCD is sent.
  std::string_view object_type{};  // "m" for a playlist, "i", "v", "a" or "av".
  double playback_rate = 1;
  bool startup = false;  // The picture waits for this request.
  bool starved = false;  // The buffer has run empty since the last request.
  std::optional<Seconds> buffer{};
  std::optional<Seconds> duration{};  // Of the segment.
  double bit_rate = 0;                // Zero if it is not known, as is the next.
  double throughput = 0;
};

void add_cmcd(const PlayerReport& report, CmcdMode mode, http::ClientRequest& request);

// The lowest `mb` that any server on the way put in CMSD-Dynamic, in bit/s. What is malformed is
// ignored.
std::optional<double> parse_cmsd_ceiling(std::string_view header);

}  // namespace millrace::http_player
