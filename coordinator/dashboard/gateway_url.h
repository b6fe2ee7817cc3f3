// Where a browser finds the gateway.
#pragma once

#include <string>
#include <string_view>

#include "millrace/common/base/result.h"

namespace millrace::dashboard {

// By default there is no gateway, and both answers are empty. `page_host` is the Host header of
// the browser's request.
class GatewayUrl {
 public:
  // "https://host[:port][/path]", or ":port" for that port on the host that the page came from.
  static Result<GatewayUrl> parse(std::string_view text);

  // For a page that comes with TLS, and so may fetch nothing without: a port alone has TLS too.
  void follow_page_to_tls();

  [[nodiscard]] std::string url(std::string_view page_host) const;  // With no slash at the end.

  // As a source in a Content-Security-Policy.
  [[nodiscard]] std::string policy_source(std::string_view page_host) const;

 private:
  [[nodiscard]] std::string host_for(std::string_view page_host) const;

  std::string scheme_;  // "http://"
  std::string host_;    // Empty for the page's.
  std::string port_;    // ":7402", or empty.
  std::string path_;
};

}  // namespace millrace::dashboard
