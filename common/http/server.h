// An HTTP/1.1 server: keep-alive, pipelining, HEAD, and a bound on everything a client can hold.
#pragma once

#include <map>
#include <set>

#include "millrace/common/base/units.h"
#include "millrace/common/http/access_filter.h"
#include "millrace/common/net/socket.h"

namespace millrace::http {

struct ServerOptions {
  std::size_t max_head_bytes = 16 * kib;  // A request's URL and headers. Past it: 414 or 431.
  std::size_t max_connections = 4096;     // Past it: see Server.
  Seconds idle_limit{60};                 // For the whole head of the next request to arrive.
  Seconds stall_limit{60};                // For a client to make room for more of a response.
  Headers common_headers = {};            // Go on every response, the server's own refusals too.
  AccessFilter gate = {};
  bool gated = true;                    // False if the handler checks who asks.
  std::size_t receive_bytes = 4 * kib;  // Read at a time. Large bodies want more.
};

struct Traffic {
  std::size_t connections = 0;  // Open now.
  std::map<int, std::uint64_t> responses_by_status;
  std::uint64_t body_bytes = 0;
  std::uint64_t unfinished = 0;  // Requests whose client left or stalled, or whose stream failed.
};

// At max_connections, a new client evicts the one that the server has waited on longest, for a
// request or for room to send. If the server is waiting on none, the new client gets 503.
//
// Call Loop::abandon_tasks() before it, or anything that its handler uses, is destroyed.
class Server {
 public:
  Server(net::Loop& loop, Handler handler, ServerOptions options = {})
      : loop_(loop), handler_(std::move(handler)), options_(std::move(options)) {}
  Server(const Server&) = delete;

  void start(net::Listener listener);

  [[nodiscard]] const Traffic& traffic() const { return traffic_; }

 private:
  class Connection;

  Task<> keep_accepting(net::Listener listener);
  Task<> serve(std::shared_ptr<Connection> connection, bool admitted);
  bool make_room();

  net::Loop& loop_;
  Handler handler_;
  ServerOptions options_;
  Traffic traffic_;
  bool on_loopback_ = false;
  std::set<std::shared_ptr<Connection>> admitted_;
};

}  // namespace millrace::http
