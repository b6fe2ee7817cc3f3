// An http or https URL (RFC 3986), in the parts that a request needs.
#pragma once

#include "millrace/common/net/address.h"

namespace millrace::http_player {

inline constexpr std::size_t max_url_bytes = 8'192;

struct Url {
  bool secure = false;
  net::Address server{};     // Its host is in lower case.
  std::string target = "/";  // The path and the query, encoded.

  bool operator==(const Url&) const = default;

  // The host, with the port unless that is the scheme's own.
  [[nodiscard]] std::string authority() const;
  [[nodiscard]] std::string origin() const {
    return (secure ? "https://" : "http://") + authority();
  }
};

// Whether it begins with http:// or https://.
bool is_http_url(std::string_view text);

// As in a browser, spaces and other letters that a request may not hold are percent-encoded.
Result<Url> parse_url(std::string_view text);

// For a message: quoted, and without the query, which may hold a secret.
std::string quote_url(std::string_view text);

}  // namespace millrace::http_player
