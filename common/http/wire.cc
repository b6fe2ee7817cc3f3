#include "millrace/common/http/wire.h"

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <fmt/core.h>

#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace::http {
namespace {

namespace beast = boost::beast::http;

// Takes "/path?query", "http://host/path?query" and "*".
bool read_target(std::string_view target, Request& request) {
  if (target == "*") return request.method == "OPTIONS";
  if (const std::size_t mark = target.find('?'); mark != std::string_view::npos) {
    request.query = target.substr(mark + 1);
    target = target.substr(0, mark);
  }
  if (!target.starts_with('/')) {
    const std::size_t scheme_end = target.find("://");
    if (scheme_end == std::string_view::npos) return false;
    target.remove_prefix(std::min(target.find('/', scheme_end + 3), target.size()));
  }
  if (target.size() <= 1) return true;
  for (const std::string_view segment : split(target.substr(1), '/')) {
    auto decoded = percent_decode(segment);
    if (!decoded) return false;
    request.path.push_back(std::move(*decoded));
  }
  return true;
}

}  // namespace

std::variant<Incomplete, RequestHead, Response> parse_head(std::string_view input,
                                                           std::size_t max_bytes) {
  input = input.substr(0, max_bytes);
  const std::size_t blank = std::min(input.find_first_not_of("\r\n"), input.size());
  beast::request_parser<beast::empty_body> parser;
  parser.header_limit(std::numeric_limits<std::uint32_t>::max());
  parser.body_limit(std::numeric_limits<std::uint64_t>::max());
  boost::beast::error_code problem;
  const std::size_t used =
      parser.put(boost::asio::const_buffer(input.data() + blank, input.size() - blank), problem);
  if (problem == beast::error::need_more) {
    if (input.size() < max_bytes) return Incomplete();
    return plain(input.find('\n') == std::string_view::npos ? 414 : 431,
                 "a request's URL and headers may take at most " + format_size(max_bytes));
  }
  if (problem) return plain(400, "this is not an HTTP/1.1 request: " + problem.message());

  const auto& message = parser.get();
  if (message.version() == 11 && message.count(beast::field::host) != 1) {
    return plain(400, "an HTTP/1.1 request needs one Host header");
  }
  RequestHead head{.request = {},
                   .bytes = blank + used,
                   .keep_alive = parser.keep_alive(),
                   .has_body = !parser.is_done() || message.count("transfer-encoding") > 0,
                   .content_length = parser.content_length().value_or(0),
                   .chunked = parser.chunked()};
  head.request.method = std::string(message.method_string());
  if (!read_target(message.target(), head.request)) {
    return plain(400, "the URL is malformed: its path starts with /, and has %25 for a % sign");
  }
  for (const auto& field : message) {
    head.request.headers.push_back({lower_case(field.name_string()), std::string(field.value())});
  }
  return head;
}

std::string format_head(const Response& response, bool keep_alive) {
  const std::string_view reason = beast::obsolete_reason(beast::int_to_status(response.status));
  std::string head = fmt::format("HTTP/1.1 {} {}\r\n", response.status, reason);
  const auto add = [&](std::string_view name, std::string_view value) {
    head += fmt::format("{}: {}\r\n", printable(name), printable(value));
  };
  add("Date", format_date(std::time(nullptr)));
  add("Connection", keep_alive ? "keep-alive" : "close");
  add("X-Content-Type-Options", "nosniff");
  if (body_size(response) == Stream::unknown_size) {
    add("Transfer-Encoding", "chunked");
  } else if (has_content(response.status)) {
    add("Content-Length", std::to_string(body_size(response)));
  }
  for (const Header& header : response.headers) add(header.name, header.value);
  return head + "\r\n";
}

}  // namespace millrace::http
