// How a connection begins: each end proves that it knows the caller's token, which never travels.
//
//   caller  HELLO      the token's role, and a random number
//   server  CHALLENGE  a random number of its own, and its signature of both
//   caller  PROOF      its signature of both; requests may follow at once
//
// So whoever listens in, or sits at an address that a server once had, learns no token.
#pragma once

#include "millrace/common/access/token.h"
#include "millrace/proto/rpc.pb.h"

namespace millrace::rpc {

proto::Envelope make_hello(const access::Token& token);

// Fails if the server does not know the token.
Result<proto::Envelope> make_proof(const access::Token& token, const proto::Envelope& hello,
                                   const proto::Envelope& challenge);

// The server's side, for one connection.
class Challenge {
 public:
  static Result<Challenge> to(const proto::Envelope& hello, const access::Token& own);

  [[nodiscard]] const proto::Envelope& envelope() const { return envelope_; }

  // The role that the caller has proved.
  [[nodiscard]] Result<access::Role> verify(const proto::Envelope& proof) const;

 private:
  proto::Envelope envelope_;
  std::string expected_;
  access::Role role_{};
};

}  // namespace millrace::rpc
