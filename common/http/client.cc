#include "millrace/common/http/client.h"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include <array>

#include "millrace/common/base/text.h"
#include "millrace/common/net/task_group.h"
#include "millrace/common/net/wait.h"

namespace millrace::http {
namespace {

using ReplyParser = boost::beast::http::response_parser<boost::beast::http::string_body>;

constexpr std::size_t most_idle_connections = 16;
constexpr std::size_t reply_read_size = 64 * kib;

std::string head_of(const ClientRequest& question, const net::Address& server) {
  std::string head = fmt::format("{} {} HTTP/1.1\r\nContent-Length: {}\r\n", question.method,
                                 printable(question.target), question.body.size());
  bool has_host = false;
  for (const auto& [name, value] : question.headers) {
    has_host = has_host || lower_case(name) == "host";
    head += fmt::format("{}: {}\r\n", printable(name), printable(value));
  }
  if (!has_host) head += fmt::format("Host: {}\r\n", net::format_address(server));
  return head + "\r\n";
}

Task<Status> read_reply(net::Socket& socket, ReplyParser& parser) {
  namespace beast = boost::beast::http;
  parser.body_limit(Client::max_reply_bytes);
  for (std::string unparsed; !parser.is_done();) {
    const std::size_t kept = unparsed.size();
    unparsed.resize(kept + reply_read_size);
    const auto count = co_await socket.read_some(std::span(unparsed).subspan(kept));
    if (!count) co_return count.error();
    unparsed.resize(kept + *count);
    boost::beast::error_code problem;
    while (!problem && !unparsed.empty() && !parser.is_done()) {
      unparsed.erase(0, parser.put(boost::asio::buffer(unparsed), problem));
    }
    if (problem == beast::error::body_limit) {
      co_return Error{ErrorCode::overloaded, "its reply is too large"};
    }
    if (problem && problem != beast::error::need_more) {
      co_return Error{ErrorCode::unavailable, "its reply is not HTTP"};
    }
  }
  co_return Status();
}

}  // namespace

struct Client::Connection {
  explicit Connection(net::Loop& loop) : socket(loop) {}

  static Task<> close_at(std::shared_ptr<Connection> self, Seconds moment) {
    co_await net::sleep_until(moment);
    self->socket.close();
  }

  net::Socket socket;
  bool connected = false;
};

Task<Result<Response>> Client::ask(const ClientRequest& question, Seconds timeout) {
  const Seconds until = steady_now() + timeout;
  while (true) {
    const bool fresh = idle_.empty();
    auto connection = fresh ? std::make_shared<Connection>(loop_) : std::move(idle_.back());
    if (!fresh) idle_.pop_back();
    auto reply = co_await ask_on(std::move(connection), question, until);
    if (reply || reply.error().code != ErrorCode::unavailable) co_return reply;
    idle_.clear();
    if (steady_now() >= until) {
      co_return Error{ErrorCode::unavailable, "no answer in " + format_duration(timeout)};
    }
    if (fresh) co_return reply;
  }
}

Task<Result<Response>> Client::ask_on(std::shared_ptr<Connection> connection,
                                      const ClientRequest& question, Seconds until) {
  net::TaskGroup watchdog(loop_);
  watchdog.spawn(Connection::close_at(connection, until));
  net::Socket& socket = connection->socket;
  const std::string head = head_of(question, address_);
  const std::array<std::string_view, 2> pieces{head, question.body};
  ReplyParser parser;
  Status status;
  if (!std::exchange(connection->connected, true)) status = co_await socket.connect(address_, tls_);
  if (status) status = co_await socket.write(pieces);
  if (status) status = co_await read_reply(socket, parser);
  if (!status) co_return status.error();

  if (parser.keep_alive() && idle_.size() < most_idle_connections) idle_.push_back(connection);
  Response response{.status = static_cast<int>(parser.get().result_int()),
                    .body = Bytes::from(std::move(parser.get().body()))};
  for (const auto& field : parser.get()) {
    response.headers.push_back({lower_case(field.name_string()), std::string(field.value())});
  }
  co_return response;
}

}  // namespace millrace::http
