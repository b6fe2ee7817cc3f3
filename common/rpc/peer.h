// The calling end of a connection: long-lived, with many calls in flight.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <unordered_map>

#include "millrace/common/rpc/channel.h"
#include "millrace/common/rpc/method.h"

namespace millrace::rpc {

class Peer;

// Where calls leave their tags when there is news of them, so that one task can mind thousands.
struct CompletionQueue {
  std::deque<std::uint64_t> tags;
  net::AsyncCondition signal;
};

// A call in flight. Destroying it cancels the call. Its peer and its inbox must outlive it.
class Call {
 public:
  Call(Peer& peer, CompletionQueue& completions, std::uint64_t tag);
  Call(const Call&) = delete;
  ~Call();

  [[nodiscard]] bool done() const { return outcome_.has_value(); }

  // Once it is done.
  [[nodiscard]] const Status& outcome() const { return outcome_.value(); }
  [[nodiscard]] const std::string& body() const { return body_; }
  [[nodiscard]] const Bytes& payload() const { return payload_; }
  [[nodiscard]] Seconds ended() const { return ended_; }

  [[nodiscard]] Peer& peer() const { return peer_; }
  [[nodiscard]] Seconds started() const { return started_; }

  // When the server last said that it would reply; `started()` if it has said nothing.
  [[nodiscard]] Seconds forecast() const { return forecast_; }

 private:
  friend class Peer;
  void announce();

  Peer& peer_;
  CompletionQueue& completions_;
  std::uint64_t tag_;
  std::uint64_t number_ = 0;
  Seconds started_;
  Seconds forecast_;
  Seconds ended_{};
  std::optional<Status> outcome_;
  std::string body_;
  Bytes payload_;
};

struct CallOptions {
  Seconds timeout{30};
  Pieces payload{};
  Bytes* reply_payload = nullptr;
};

// Connects at the first call, and again at the first after a failure. A call that fails because
// the peer is out of reach has the code `unavailable`, and may or may not have taken effect. One
// that fails over a token or a certificate has the code `denied`, and has taken none.
// It must outlive the loop's tasks.
class Peer {
 public:
  // `name` leads the messages of such failures.
  Peer(net::Loop& loop, net::Address address, std::string name,
       access::Credentials credentials = {})
      : loop_(loop),
        address_(std::move(address)),
        name_(std::move(name)),
        credentials_(std::move(credentials)) {}

  // The tag comes to the inbox when the call is done, and also whenever the peer falls silent.
  template <class Request, class Reply>
  std::unique_ptr<Call> start(Method<Request, Reply> method, const Request& request,
                              CompletionQueue& completions, std::uint64_t tag,
                              const Pieces& payload = {}) {
    return start_raw(method.number, request.SerializeAsString(), completions, tag, payload);
  }
  std::unique_ptr<Call> start_raw(std::uint32_t method, std::string request,
                                  CompletionQueue& completions, std::uint64_t tag,
                                  const Pieces& payload) {
    auto call = std::make_unique<Call>(*this, completions, tag);
    send(method, std::move(request), payload, call.get());
    return call;
  }

  // The request need only last until this returns.
  template <class Request, class Reply>
  Task<Result<Reply>> call(Method<Request, Reply> method, const Request& request,
                           CallOptions options = {}) {
    return call_and_parse<Reply>(method.number, request.SerializeAsString(), std::move(options));
  }

  // For news whose loss does no harm: nobody waits for the reply.
  template <class Request, class Reply>
  void send_one_way(Method<Request, Reply> method, const Request& request) {
    if (!suspect()) send(method.number, request.SerializeAsString(), {}, nullptr);
  }

  // It has not answered a ping, so it is paused or cut off. This clears when it is heard again.
  [[nodiscard]] bool silent() const { return silent_; }

  // It is silent, or its connection failed a moment ago.
  [[nodiscard]] bool suspect() const;

  // A payload is coming in right now, so if replies are late, the network is the reason.
  [[nodiscard]] bool receiving() const;

  // Of payloads that came for calls that had been cancelled.
  [[nodiscard]] std::uint64_t discarded_bytes() const { return discarded_bytes_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const net::Address& address() const { return address_; }
  [[nodiscard]] Error out_of_reach(const std::string& why) const;

 private:
  friend class Call;

  template <class Reply>
  Task<Result<Reply>> call_and_parse(std::uint32_t method, std::string request,
                                     CallOptions options) {
    const auto body = co_await call_raw(method, std::move(request), std::move(options));
    if (!body) co_return body.error();
    Reply reply;
    if (!reply.ParseFromString(*body)) co_return out_of_reach("it sent a malformed reply");
    co_return reply;
  }

  Task<Result<std::string>> call_raw(std::uint32_t method, std::string request,
                                     CallOptions options);
  void send(std::uint32_t method, std::string request, const Pieces& payload, Call* call);
  void cancel(const Call& call);
  Task<> keep_reading(std::shared_ptr<Channel> channel);
  Task<> keep_watch(std::shared_ptr<Channel> channel);
  void take(Frame frame);
  void hang_up(const std::shared_ptr<Channel>& channel, const Error& why);

  net::Loop& loop_;
  net::Address address_;
  std::string name_;
  access::Credentials credentials_;
  std::shared_ptr<Channel> channel_;
  std::unordered_map<std::uint64_t, Call*> calls_;
  std::uint64_t last_number_ = 0;
  Seconds waiting_since_{};  // When calls_ last stopped being empty.
  Seconds failed_at_ = -forever;
  bool silent_ = false;
  std::uint64_t discarded_bytes_ = 0;
  net::AsyncCondition watch_;
};

}  // namespace millrace::rpc
