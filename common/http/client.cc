#include "millrace/common/http/client.h"

#include <fmt/core.h>

#include <array>

#include "millrace/common/base/text.h"
#include "millrace/common/http/reply_reader.h"
#include "millrace/common/net/task_group.h"
#include "millrace/common/net/wait.h"

namespace millrace::http {
namespace {

constexpr std::size_t most_idle_connections = 16;

// The buffer grows only while bytes come faster than they are read, so that thousands of requests
// can wait in little memory.
constexpr std::size_t least_read_size = 2 * kib;
constexpr std::size_t most_read_size = 256 * kib;

std::string head_of(const ClientRequest& question, const net::Address& server) {
  std::string head = fmt::format("{} {} HTTP/1.1\r\n", question.method, printable(question.target));
  if (question.method != "GET" || !question.body.empty()) {
    head += fmt::format("Content-Length: {}\r\n", question.body.size());
  }
  bool has_host = false;
  for (const auto& [name, value] : question.headers) {
    has_host = has_host || lower_case(name) == "host";
    head += fmt::format("{}: {}\r\n", printable(name), printable(value));
  }
  if (!has_host) head += fmt::format("Host: {}\r\n", net::format_address(server));
  return head + "\r\n";
}

}  // namespace

struct Client::Connection {
  explicit Connection(net::Loop& loop) : socket(loop) {}

  static Task<> close_when_late(std::shared_ptr<Connection> self) {
    while (!self->late()) co_await net::sleep_until(self->deadline);
    self->socket.close();
  }

  [[nodiscard]] bool late() const { return steady_now() >= deadline; }

  Task<Status> read(ReplyReader& reply, Limits limits) {
    for (std::size_t size = least_read_size; !reply.done();) {
      const auto buffer = std::make_unique_for_overwrite<char[]>(size);
      const std::span<char> room(buffer.get(), size);
      const auto count = co_await socket.read_some(room);
      if (!count) {
        if (!late()) reply.take_end();
        co_return reply.done() ? Status() : count.error();
      }
      if (Status taken = reply.take({buffer.get(), *count}); !taken) co_return taken;
      if (limits.time_restarts) deadline = steady_now() + limits.time;
      size = *count == size ? std::min(8 * size, most_read_size) : least_read_size;
    }
    co_return Status();
  }

  net::Socket socket;
  bool connected = false;
  Seconds deadline{};
};

Task<Result<Response>> Client::ask(const ClientRequest& question, Seconds timeout) {
  const Limits limits{max_reply_bytes, max_reply_bytes, timeout, false};
  auto reply = co_await exchange(question, limits);
  if (!reply) co_return reply.error();
  co_return std::move(reply->response);
}

Task<Result<Download>> Client::download(const ClientRequest& question, std::size_t keep,
                                        Seconds silence) {
  return exchange(question, {max_download_bytes, keep, silence, true});
}

Task<Result<Download>> Client::exchange(const ClientRequest& question, Limits limits) {
  for (Seconds deadline = steady_now() + limits.time;;) {
    const bool fresh = idle_.empty();
    const auto connection = fresh ? std::make_shared<Connection>(loop_) : std::move(idle_.back());
    if (!fresh) idle_.pop_back();
    connection->deadline = deadline;
    auto reply = co_await exchange_on(connection, question, limits);
    if (reply || reply.error().code != ErrorCode::unavailable) co_return reply;
    idle_.clear();
    if (connection->late()) {
      co_return Error{ErrorCode::unavailable, "no answer in " + format_duration(limits.time)};
    }
    if (fresh) co_return reply;
    deadline = connection->deadline;
  }
}

Task<Result<Download>> Client::exchange_on(std::shared_ptr<Connection> connection,
                                           const ClientRequest& question, Limits limits) {
  net::TaskGroup watchdog(loop_);
  watchdog.spawn(Connection::close_when_late(connection));
  net::Socket& socket = connection->socket;
  const std::string head = head_of(question, address_);
  const std::array<std::string_view, 2> pieces{head, question.body};
  ReplyReader reply(limits.body_bytes, limits.kept_bytes);
  Status status;
  if (!std::exchange(connection->connected, true)) status = co_await socket.connect(address_, tls_);
  if (status) status = co_await socket.write(pieces);
  if (status) status = co_await connection->read(reply, limits);
  if (!status) co_return status.error();

  if (reply.keep_alive() && idle_.size() < most_idle_connections) idle_.push_back(connection);
  co_return Download{reply.release(), reply.body_bytes()};
}

}  // namespace millrace::http
