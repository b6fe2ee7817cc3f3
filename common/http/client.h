// An HTTP/1.1 client for one server, with a pool of keep-alive connections.
#pragma once

#include "millrace/common/base/units.h"
#include "millrace/common/http/message.h"
#include "millrace/common/net/socket.h"

namespace millrace::http {

struct ClientRequest {
  std::string method = "GET";
  std::string target = "/";  // The path and the query, encoded.
  Headers headers{};         // Host and Content-Length are added, if they are absent.
  std::string body{};
};

struct Download {
  Response response{};      // With only the start of its body.
  std::uint64_t bytes = 0;  // Of the whole body.
};

// Any number of tasks may ask at once, each on a connection of its own. It must outlive them.
class Client {
 public:
  static constexpr std::uint64_t max_reply_bytes = 64 * mib;
  static constexpr std::uint64_t max_download_bytes = 4 * gib;

  Client(net::Loop& loop, net::Address address, net::Tls tls = {})
      : loop_(loop), address_(std::move(address)), tls_(std::move(tls)) {}

  // The request must be safe to repeat, since a kept connection may turn out to have closed.
  // Fails with `overloaded` if the reply is too large, with `denied` over a certificate, and
  // otherwise with `unavailable`. The reply's header names are in lower case.
  Task<Result<Response>> ask(const ClientRequest& question, Seconds timeout);

  // As ask(), but it keeps at most `keep` bytes of the body and only counts the rest, and it waits
  // as long as the server is never silent for longer than `silence`.
  Task<Result<Download>> download(const ClientRequest& question, std::size_t keep, Seconds silence);

  [[nodiscard]] const net::Address& address() const { return address_; }

 private:
  struct Connection;

  struct Limits {
    std::uint64_t body_bytes;
    std::size_t kept_bytes;
    Seconds time;
    bool time_restarts;  // Whenever bytes arrive.
  };

  Task<Result<Download>> exchange(const ClientRequest& question, Limits limits);
  Task<Result<Download>> exchange_on(std::shared_ptr<Connection> connection,
                                     const ClientRequest& question, Limits limits);

  net::Loop& loop_;
  net::Address address_;
  net::Tls tls_;
  std::vector<std::shared_ptr<Connection>> idle_;
};

}  // namespace millrace::http
