#include "millrace/client/http_player/url.h"

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/http/message.h"

namespace millrace::http_player {
namespace {

std::uint16_t default_port(bool secure) { return secure ? 443 : 80; }

std::string encoded_target(std::string_view text) {
  constexpr std::string_view delimiters = "!$&'()*+,/:;=?@[]";
  std::string encoded = text.starts_with('/') ? "" : "/";
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool stays = text[i] == '%' ? http::percent_decode(text.substr(i, 3)).has_value()
                                      : delimiters.find(text[i]) != std::string_view::npos;
    encoded += stays ? std::string(1, text[i]) : http::percent_encode(text.substr(i, 1));
  }
  return encoded;
}

Error not_a_url(std::string_view text) {
  return make_error(ErrorCode::invalid,
                    "{} is not an http or https URL; write one such as http://host:8080/a.m3u8",
                    quote_url(text));
}

}  // namespace

std::string Url::authority() const {
  const std::string with_port = net::format_address(server);
  return server.port == default_port(secure) ? with_port.substr(0, with_port.rfind(':'))
                                             : with_port;
}

bool is_http_url(std::string_view text) {
  const std::string start = lower_case(trim(text).substr(0, 8));
  return start.starts_with("http://") || start == "https://";
}

Result<Url> parse_url(std::string_view text) {
  text = trim(text.substr(0, text.find('#')));
  if (!is_http_url(text)) return not_a_url(text);
  const bool secure = text[4] != ':';
  const std::string_view rest = text.substr(text.find("//") + 2);
  const std::string authority = lower_case(rest.substr(0, rest.find_first_of("/?")));
  if (authority.find('@') != std::string::npos) {
    return Error{ErrorCode::invalid, "a URL may not hold a user or a password; use a signed link"};
  }
  auto server = net::parse_address(authority);
  if (!server) server = net::parse_address(fmt::format("{}:{}", authority, default_port(secure)));
  if (!server || server->port == 0) return not_a_url(text);
  Url url{secure, std::move(*server), encoded_target(rest.substr(authority.size()))};
  if (url.target.size() <= max_url_bytes) return url;
  return make_error(ErrorCode::invalid, "{} is longer than the limit of {} bytes", quote_url(text),
                    max_url_bytes);
}

std::string quote_url(std::string_view text) {
  constexpr std::size_t longest = 300;
  return "'" + printable(text.substr(0, std::min(text.find('?'), longest))) + "'";
}

}  // namespace millrace::http_player
