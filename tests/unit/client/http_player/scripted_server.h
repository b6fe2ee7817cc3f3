// A server on loopback that answers with the very bytes that a test gives it, on the test's loop.
#pragma once

#include <fmt/core.h>

#include <array>
#include <deque>
#include <map>

#include "millrace/client/http_player/fetcher.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

inline std::string reply(int status, const std::string& body, const std::string& headers = "") {
  return fmt::format("HTTP/1.1 {} X\r\n{}Content-Length: {}\r\n\r\n{}", status, headers,
                     body.size(), body);
}

class ScriptedServer {
 public:
  explicit ScriptedServer(net::Loop& loop) : listener_(must(net::Listener::open(loop, {}))) {
    loop.spawn(accept(loop));
  }

  [[nodiscard]] std::string url(const std::string& path) const {
    return "http://" + net::format_address(listener_.address()) + path;
  }

  // By path. They are used in turn, and the last is repeated. An empty one is never sent, and one
  // in HTTP/1.0 ends its connection.
  std::map<std::string, std::deque<std::string>> replies;

  std::vector<std::string> heads;  // Of the requests.
  std::vector<std::string> paths;
  int connections = 0;
  int hang_ups = 0;

 private:
  Task<> accept(net::Loop& loop) {
    for (;; ++connections) {
      net::Socket socket = co_await listener_.accept();
      loop.spawn(serve(std::move(socket)));
    }
  }

  Task<> serve(net::Socket socket) {
    for (std::string head;;) {
      std::array<char, 4096> buffer{};
      const auto count = co_await socket.read_some(buffer);
      if (!count) break;
      if (!head.append(buffer.data(), *count).ends_with("\r\n\r\n")) continue;
      const std::string answer = answer_to(std::exchange(head, {}));
      const std::array<std::string_view, 1> pieces{answer};
      const Status sent = co_await socket.write(pieces);
      if (!sent || answer.starts_with("HTTP/1.0")) co_return;
    }
    ++hang_ups;
  }

  std::string answer_to(const std::string& head) {
    heads.push_back(head);
    paths.push_back(head.substr(4, head.find_first_of(" ?", 4) - 4));
    auto& queue = replies[paths.back()];
    if (queue.empty()) return reply(404, "no such file\n", "Content-Type: text/plain\r\n");
    std::string answer = queue.front();
    if (queue.size() > 1) queue.pop_front();
    return answer;
  }

  net::Listener listener_;
};

class WithScriptedServer : public ::testing::Test {
 protected:
  WithScriptedServer() { network.hosts.add(must(http_player::parse_url(server.url("/")))); }
  ~WithScriptedServer() override { loop.abandon_tasks(); }

  void serve(const std::string& path, const std::string& body, const std::string& headers = "") {
    server.replies[path] = {reply(200, body, headers)};
  }

  net::Loop loop;
  ScriptedServer server{loop};
  http_player::Network network{.loop = loop, .retry_delay = Seconds(0)};
};

}  // namespace millrace::test
