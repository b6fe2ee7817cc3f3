#include "millrace/common/rpc/authentication.h"

namespace millrace::rpc {
namespace {

std::string signature(const access::Token& token, std::string_view signer,
                      const proto::Envelope& hello, const proto::Envelope& challenge) {
  return token.sign(signer, challenge.nonce() + "\n" + hello.nonce());
}

Error wrong_token() {
  return {ErrorCode::denied,
          "the token is not its cluster's; check --token-file and MILLRACE_TOKEN"};
}

}  // namespace

proto::Envelope make_hello(const access::Token& token) {
  proto::Envelope hello;
  hello.set_kind(proto::Envelope::HELLO);
  hello.set_role(static_cast<std::uint32_t>(token.role()));
  hello.set_nonce(access::fresh_secret());
  return hello;
}

Result<proto::Envelope> make_proof(const access::Token& token, const proto::Envelope& hello,
                                   const proto::Envelope& challenge) {
  if (!access::same_secret(challenge.body(), signature(token, "server", hello, challenge))) {
    return wrong_token();
  }
  proto::Envelope proof;
  proof.set_kind(proto::Envelope::PROOF);
  proof.set_body(signature(token, "caller", hello, challenge));
  return proof;
}

Result<Challenge> Challenge::to(const proto::Envelope& hello, const access::Token& own) {
  if (hello.role() > static_cast<std::uint32_t>(own.role())) return wrong_token();
  Challenge challenge;
  challenge.role_ = static_cast<access::Role>(hello.role());
  const access::Token token = own.weakened_to(challenge.role_);
  proto::Envelope& envelope = challenge.envelope_;
  envelope.set_kind(proto::Envelope::CHALLENGE);
  envelope.set_nonce(access::fresh_secret());
  envelope.set_body(signature(token, "server", hello, envelope));
  challenge.expected_ = signature(token, "caller", hello, envelope);
  return challenge;
}

Result<access::Role> Challenge::verify(const proto::Envelope& proof) const {
  if (!access::same_secret(proof.body(), expected_)) return wrong_token();
  return role_;
}

}  // namespace millrace::rpc
