// Reads one HTTP/1.x reply from its bytes, in whatever pieces they come (RFC 9112).
#pragma once

#include "millrace/common/http/message.h"

namespace millrace::http {

class ReplyReader {
 public:
  static constexpr std::uint32_t max_head_bytes = 64 * 1024;

  // Keeps the first `kept_bytes` of the body, and refuses a body of more than `body_bytes`.
  ReplyReader(std::uint64_t body_bytes, std::size_t kept_bytes);
  ~ReplyReader();

  // Fails with `overloaded` if the body is too large, and with `unavailable` if this is not HTTP.
  Status take(std::string_view bytes);

  // The connection has ended. That completes a body that has neither a length nor chunks.
  void take_end();

  [[nodiscard]] bool done() const;

  // These three are for a reply that is done.
  [[nodiscard]] bool keep_alive() const;
  [[nodiscard]] std::uint64_t body_bytes() const;
  Response release();  // With header names in lower case.

 private:
  struct State;

  void begin_reply();

  std::unique_ptr<State> state_;
};

}  // namespace millrace::http
