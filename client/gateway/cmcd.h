// What a player says of itself with a request: Common Media Client Data (CTA-5004), versions 1
// and 2, in the query argument CMCD or in the four headers. Pure.
#pragma once

#include <string>

#include "millrace/common/http/message.h"
#include "millrace/common/policy/playout_clock.h"

namespace millrace::gateway {

inline constexpr std::size_t max_session_id_bytes = 64;

struct Cmcd {
  std::string session_id{};  // Printable ASCII. Empty if there is none.
  policy::PlayerHints hints{};
};

// A key that is unknown, malformed or out of range is ignored, and the others still count. From a
// list of version 2, it takes the value for sound if `for_audio`, and otherwise that for video.
Cmcd read_cmcd(const http::Request& request, bool for_audio);

}  // namespace millrace::gateway
