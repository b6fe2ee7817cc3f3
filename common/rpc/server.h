// The answering end of connections.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "millrace/common/rpc/connection_limiter.h"
#include "millrace/common/rpc/method.h"

namespace millrace::rpc {

// The way back to whoever made one call. After the caller has gone, replies are dropped.
class Caller {
 public:
  Caller(std::shared_ptr<Channel> channel, ConnectionId connection, std::uint64_t call)
      : channel_(std::move(channel)), connection_(connection), call_(call) {}

  void reply(std::string body, const Pieces& payload = {}) const;
  void reply_with(const SendBuffer& payload) const;  // And an empty body.
  void fail(const Error& error) const;
  void forecast(Seconds reply_in) const;

  [[nodiscard]] Channel& channel() const { return *channel_; }
  [[nodiscard]] ConnectionId connection() const { return connection_; }
  [[nodiscard]] std::uint64_t call() const { return call_; }

 private:
  std::shared_ptr<Channel> channel_;
  ConnectionId connection_;
  std::uint64_t call_;
};

// What a handler has beside its request.
struct CallContext {
  Caller caller;
  Bytes payload;
  Pieces reply_payload{};
};

// No handler sees a call whose caller has not proved a token of the method's role.
//
// It stops reading from a connection that has too much work under way or too much unsent, so a
// fast or deaf caller slows down only itself. It must outlive the loop's tasks.
class Server {
 public:
  // `token` is the server token. Without one, every caller may do everything.
  explicit Server(net::Loop& loop, std::optional<access::Token> token = {},
                  ConnectionLimits limits = {})
      : loop_(loop), token_(std::move(token)), limiter_(limits) {}

  // `handler(request, exchange)` returns Result<Reply>, or a Task of one. Such tasks start in the
  // order in which their requests came.
  template <class Request, class Reply, class Handler>
  void handle(Method<Request, Reply> method, Handler handler) {
    add(method, [handler](Request request, CallContext exchange) -> std::optional<Task<>> {
      if constexpr (std::is_convertible_v<decltype(handler(request, exchange)), Result<Reply>>) {
        answer<Reply>(exchange, handler(request, exchange));
        return std::nullopt;
      } else {
        return answer_later<Reply>(handler, std::move(request), std::move(exchange));
      }
    });
  }

  // `handler(request, caller)` keeps the caller and replies when it likes. It must bound how many
  // it keeps, and should let go of them in on_cancel and on_close.
  template <class Request, class Reply, class Handler>
  void handle_queued(Method<Request, Reply> method, Handler handler) {
    add(method, [handler](Request request, CallContext exchange) -> std::optional<Task<>> {
      handler(request, std::move(exchange.caller));
      return std::nullopt;
    });
  }

  // Asked before a request is even parsed. Its failure is the reply.
  std::function<Status(std::uint32_t method)> admit = [](auto) { return Status(); };
  std::function<void(ConnectionId, std::uint64_t call)> on_cancel = [](auto, auto) {};
  std::function<void(ConnectionId)> on_close = [](auto) {};

  void start(net::Listener listener);

 private:
  struct Connection;
  using Dispatch = std::function<std::optional<Task<>>(const std::string& body, CallContext)>;
  struct Entry {
    std::string_view name;
    Role role{};
    Dispatch dispatch;
  };

  template <class Request, class Reply, class Start>
  void add(Method<Request, Reply> method, Start start) {
    const auto start_parsed = [method, start](const std::string& body, CallContext exchange) {
      Request request;
      if (request.ParseFromString(body)) return start(std::move(request), std::move(exchange));
      exchange.caller.fail(make_error(ErrorCode::invalid, "a malformed {} request", method.name));
      return std::optional<Task<>>();
    };
    methods_[method.number] = {method.name, method.role, start_parsed};
  }

  template <class Reply>
  static void answer(const CallContext& exchange, const Result<Reply>& result) {
    if (!result) return exchange.caller.fail(result.error());
    exchange.caller.reply(result->SerializeAsString(), exchange.reply_payload);
  }

  template <class Reply, class Handler, class Request>
  static Task<> answer_later(Handler handler, Request request, CallContext exchange) {
    answer<Reply>(exchange, co_await handler(request, exchange));
  }

  Task<> keep_accepting(net::Listener listener);
  Task<> serve(std::shared_ptr<Connection> connection);
  void authenticate(Connection& connection, const proto::Envelope& envelope);
  void welcome(Connection& connection, const Result<Role>& role);
  void refuse(Connection& connection, const Error& why);
  void dispatch(const std::shared_ptr<Connection>& connection, Frame frame);

  net::Loop& loop_;
  std::optional<access::Token> token_;
  ConnectionLimiter limiter_;
  std::map<std::uint32_t, Entry> methods_;
  std::uint64_t accepted_ = 0;
  Seconds warned_at_ = -forever;
};

// For a handler whose reply is Empty.
inline Result<proto::Empty> as_reply(const Status& status) {
  if (!status) return status.error();
  return proto::Empty();
}

}  // namespace millrace::rpc
