#include "millrace/common/rpc/server.h"

#include "millrace/common/base/log.h"
#include "millrace/common/rpc/authentication.h"

namespace millrace::rpc {
namespace {

constexpr Seconds between_warnings{10};
constexpr std::size_t max_ignored_frames = 1000;
constexpr std::size_t max_running_calls = 256;  // These three are for each connection.
constexpr std::size_t max_running_bytes = 16 * mib;
constexpr std::size_t max_unsent_bytes = 32 * mib;

proto::Envelope envelope_to(const Caller& caller, proto::Envelope::Kind kind) {
  proto::Envelope envelope;
  envelope.set_kind(kind);
  envelope.set_call(caller.call());
  return envelope;
}

}  // namespace

void Caller::reply(std::string body, const Pieces& payload) const {
  proto::Envelope envelope = envelope_to(*this, proto::Envelope::REPLY);
  envelope.set_body(std::move(body));
  channel_->send(envelope, payload);
}

void Caller::reply_with(const SendBuffer& payload) const {
  channel_->send_buffer(envelope_to(*this, proto::Envelope::REPLY), payload);
}

void Caller::fail(const Error& error) const {
  proto::Envelope envelope = envelope_to(*this, proto::Envelope::REPLY);
  set_error(envelope, error);
  channel_->send(envelope);
}

void Caller::forecast(Seconds reply_in) const {
  proto::Envelope envelope = envelope_to(*this, proto::Envelope::FORECAST);
  envelope.set_forecast_s(reply_in.count());
  channel_->send(envelope);
}

struct Server::Connection {
  ConnectionId id;
  std::shared_ptr<Channel> channel;
  std::optional<Challenge> challenge{};
  std::optional<Role> role{};  // None until it has proved a token.
  bool refused = false;
  std::size_t ignored_frames = 0;
  std::size_t running_calls = 0;
  std::size_t running_bytes = 0;

  [[nodiscard]] bool saturated() const {
    return running_calls >= max_running_calls || running_bytes >= max_running_bytes ||
           channel->unsent_bytes() >= max_unsent_bytes;
  }

  static Task<> run(std::shared_ptr<Connection> self, Task<> task, std::size_t bytes) {
    co_await std::move(task);
    --self->running_calls;
    self->running_bytes -= bytes;
    self->channel->progress().notify();
  }
};

void Server::start(net::Listener listener) {
  loop_.spawn(keep_accepting(std::move(listener)));
  loop_.spawn(limiter_.enforce_timeouts());
}

Task<> Server::keep_accepting(net::Listener listener) {
  while (true) {
    net::Socket socket = co_await listener.accept();
    const auto connection = std::make_shared<Connection>(
        Connection{ConnectionId{++accepted_}, std::make_shared<Channel>(loop_, std::move(socket))});
    limiter_.arrive(connection->id, connection->channel);
    loop_.spawn(serve(connection));
  }
}

Task<> Server::serve(std::shared_ptr<Connection> connection) {
  Channel& channel = *connection->channel;
  if (const Status accepted = co_await channel.accept(); accepted) {
    if (!token_) welcome(*connection, Role::server);
  } else if (accepted.error().code == ErrorCode::denied) {
    refuse(*connection,
           {ErrorCode::denied, "it takes only TLS; give its CA certificate with --tls-ca"});
  } else {
    channel.close();
  }
  while (!channel.closed()) {
    if (connection->saturated()) {
      co_await channel.progress().wait();
      continue;
    }
    auto frame =
        co_await channel.receive(connection->role ? largest_frame : largest_unauthenticated);
    if (!frame) {
      log::debug("a connection ended: {}", frame.error().message);
      channel.close();
    } else if (connection->refused) {
      if (connection->ignored_frames++ == max_ignored_frames) channel.close();
    } else if (connection->role) {
      dispatch(connection, std::move(*frame));
    } else {
      authenticate(*connection, frame->envelope);
    }
  }
  while (connection->running_calls > 0) co_await channel.progress().wait();
  limiter_.leave(connection->id);
  on_close(connection->id);
}

void Server::authenticate(Connection& connection, const proto::Envelope& envelope) {
  if (envelope.kind() == proto::Envelope::HELLO && !connection.challenge) {
    auto challenge = Challenge::to(envelope, *token_);
    if (!challenge) return refuse(connection, challenge.error());
    connection.channel->send(connection.challenge.emplace(std::move(*challenge)).envelope());
  } else if (envelope.kind() == proto::Envelope::PROOF && connection.challenge) {
    welcome(connection, connection.challenge->verify(envelope));
  } else {
    refuse(connection,
           {ErrorCode::denied, "it needs a token; give --token-file FILE, or set MILLRACE_TOKEN"});
  }
}

void Server::welcome(Connection& connection, const Result<Role>& role) {
  const Status admitted = role ? limiter_.admit(connection.id) : role.error();
  if (!admitted) return refuse(connection, admitted.error());
  connection.role = *role;
}

// The caller hangs up, or runs out of time. Closing now could destroy the answer unread.
void Server::refuse(Connection& connection, const Error& why) {
  proto::Envelope refusal;
  refusal.set_kind(proto::Envelope::REFUSAL);
  set_error(refusal, why);
  connection.channel->send(refusal);
  connection.refused = true;
  if (steady_now() < warned_at_ + between_warnings) return;
  warned_at_ = steady_now();
  log::warning("turned away {}, and told it: {}", connection.channel->remote_host(), why.message);
}

void Server::dispatch(const std::shared_ptr<Connection>& connection, Frame frame) {
  const proto::Envelope& envelope = frame.envelope;
  const Caller caller(connection->channel, connection->id, envelope.call());
  if (envelope.kind() == proto::Envelope::PING) {
    return connection->channel->send(envelope_to(caller, proto::Envelope::PONG));
  }
  if (envelope.kind() == proto::Envelope::CANCEL) return on_cancel(connection->id, envelope.call());
  if (envelope.kind() == proto::Envelope::HELLO && !token_) {
    return refuse(*connection, {ErrorCode::denied,
                                "it has no token, so it cannot prove that it is of this token's "
                                "cluster; start it with one"});
  }
  if (envelope.kind() != proto::Envelope::REQUEST) return;

  if (const Status admitted = admit(envelope.method()); !admitted) {
    return caller.fail(admitted.error());
  }
  const auto method = methods_.find(envelope.method());
  if (method == methods_.end()) return caller.fail(no_such_method(envelope.method()));
  const Entry& entry = method->second;
  if (*connection->role < entry.role) {
    return caller.fail(make_error(ErrorCode::denied,
                                  "the {} token is too weak for {}; use the {} token",
                                  name_of(*connection->role), entry.name, name_of(entry.role)));
  }
  const std::size_t bytes = envelope.body().size() + frame.payload.size();
  if (auto task = entry.dispatch(envelope.body(), {caller, std::move(frame.payload)})) {
    ++connection->running_calls;
    connection->running_bytes += bytes;
    loop_.spawn(Connection::run(connection, std::move(*task), bytes));
  }
}

}  // namespace millrace::rpc
