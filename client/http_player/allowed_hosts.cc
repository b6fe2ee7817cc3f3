#include "millrace/client/http_player/allowed_hosts.h"

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::http_player {

void AllowedHosts::add(const Url& given) {
  if (std::ranges::count(servers_, given.server) > 0) return;
  servers_.push_back(given.server);
  if (!given.secure && given.server.port == 80) servers_.push_back({given.server.host, 443});
}

Status AllowedHosts::add(std::string_view text) {
  const std::string host = lower_case(trim(text));
  if (host == "any") {
    any_ = true;
    return {};
  }
  auto server = net::parse_address(host);
  if (!server) server = net::parse_address(host + ":0");
  if (!server) {
    return make_error(ErrorCode::invalid, "{} is not a host; write HOST, HOST:PORT or any",
                      quote(text));
  }
  servers_.push_back(*server);
  return {};
}

Status AllowedHosts::check(const Url& url) const {
  const auto matches = [&](const net::Address& server) {
    return server.host == url.server.host && (server.port == 0 || server.port == url.server.port);
  };
  if (any_ || std::ranges::any_of(servers_, matches)) return {};
  return make_error(
      ErrorCode::denied, "{} is on a host that was not given; to allow it, add --allow-host {}",
      quote_url(url.origin() + url.target), shell_word(net::format_address(url.server)));
}

}  // namespace millrace::http_player
