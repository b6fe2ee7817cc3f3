// HTTP/1.1's bytes (RFC 9112): reading the head of a request, and writing that of a response.
#pragma once

#include <variant>

#include "millrace/common/http/message.h"

namespace millrace::http {

struct RequestHead {
  Request request;
  std::size_t bytes = 0;  // How much of the input it took.
  bool keep_alive = false;
  bool has_body = false;
  std::uint64_t content_length = 0;
  bool chunked = false;
};

struct Incomplete {};

// Returns the Response to send if the input is malformed, or its head exceeds `max_bytes`.
std::variant<Incomplete, RequestHead, Response> parse_head(std::string_view input,
                                                           std::size_t max_bytes);

// Whether a response of this status has a body, and says how long it is.
inline bool has_content(int status) { return status != 204 && status != 304; }

inline std::uint64_t body_size(const Response& response) {
  return response.stream ? response.stream->size() : response.body.size();
}

std::string format_head(const Response& response, bool keep_alive);

}  // namespace millrace::http
