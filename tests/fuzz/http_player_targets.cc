#include "millrace/tests/fuzz/http_player_targets.h"

#include <cmath>

#include "millrace/client/http_player/cmcd.h"
#include "millrace/client/http_player/url.h"
#include "millrace/common/base/text.h"
#include "millrace/common/http/reply_reader.h"

namespace millrace::fuzz {

void urls(std::string_view input) {
  const auto url = http_player::parse_url(input);
  if (!url) return;
  const std::string text = url->origin() + url->target;
  check(printable(text) == text && text.find(' ') == std::string::npos, "a URL is one word");
  const auto again = http_player::parse_url(text);
  check(again && *again == *url, "a URL is read as it was written");
}

void replies(std::string_view input) {
  constexpr std::size_t most = 100;
  constexpr std::size_t kept = 10;
  http::ReplyReader reader(most, kept);
  const std::size_t half = input.size() / 2;
  if (!reader.take(input.substr(0, half)) || !reader.take(input.substr(half))) return;
  if (!reader.done()) reader.take_end();
  if (!reader.done()) return;
  const std::uint64_t bytes = reader.body_bytes();
  check(bytes <= most && reader.release().body.size() == std::min(bytes, kept),
        "a body is within its limits");
}

void cmsd_headers(std::string_view input) {
  const auto ceiling = http_player::parse_cmsd_ceiling(input);
  check(!ceiling || (*ceiling > 0 && std::isfinite(*ceiling)), "a ceiling is a bit rate");
}

}  // namespace millrace::fuzz
