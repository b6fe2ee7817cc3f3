// A service's secrets, and the rule that it opens no unprotected port to the network.
#pragma once

#include "millrace/common/access/settings.h"
#include "millrace/common/net/socket.h"

namespace millrace::access {

// Who may read over HTTP without a token or a signed URL.
enum class OpenTo { nobody, loopback, anyone };

enum class Port { rpc, http };

class Guard {
 public:
  // `needed` is the role that the service plays in the cluster.
  static Result<Guard> load(const Sources& sources, const Settings& settings, Role needed);

  // Refuses an address beyond loopback without a token and TLS, unless that was asked for.
  [[nodiscard]] Result<net::Listener> listen(net::Loop& loop, const net::Address& address,
                                             Port port) const;

  [[nodiscard]] const Credentials& credentials() const { return credentials_; }
  [[nodiscard]] const std::optional<Token>& token() const { return credentials_.token; }
  [[nodiscard]] OpenTo open_to() const;

  // The URL of the HTTP port: "https://host:port".
  [[nodiscard]] std::string url_of(const net::Address& address) const;

  // The TLS settings for calling the HTTP port of another service that is set up like this one.
  [[nodiscard]] net::Tls tls_to_http() const {
    return tls_of(Port::http) ? credentials_.tls : nullptr;
  }

 private:
  [[nodiscard]] net::Tls tls_of(Port port) const;

  Settings settings_;
  Credentials credentials_;
  net::Tls tls_;
};

}  // namespace millrace::access
