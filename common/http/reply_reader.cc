#include "millrace/common/http/reply_reader.h"

#include <boost/beast/http/parser.hpp>

#include "millrace/common/base/text.h"

namespace millrace::http {
namespace {

// A Beast body that keeps its start, and counts the rest.
// NOLINTBEGIN(readability-identifier-naming): Beast's own names
struct CountedBody {
  struct value_type {
    std::size_t room = 0;
    std::string start;
    std::uint64_t size = 0;
  };

  struct reader {
    reader(auto& /*head*/, value_type& into) : body(into) {}

    static void init(boost::optional<std::uint64_t> /*size*/, boost::beast::error_code& problem) {
      problem = {};
    }
    static void finish(boost::beast::error_code& problem) { problem = {}; }

    std::size_t put(boost::asio::const_buffer bytes, boost::beast::error_code& problem) {
      body.start.append(static_cast<const char*>(bytes.data()),
                        std::min(bytes.size(), body.room - body.start.size()));
      body.size += bytes.size();
      problem = {};
      return bytes.size();
    }

    value_type& body;
  };
};
// NOLINTEND(readability-identifier-naming)

}  // namespace

struct ReplyReader::State {
  std::uint64_t body_bytes;
  std::size_t kept_bytes;
  std::optional<boost::beast::http::response_parser<CountedBody>> parser{};
  std::string unparsed{};
};

ReplyReader::ReplyReader(std::uint64_t body_bytes, std::size_t kept_bytes)
    : state_(new State{body_bytes, kept_bytes}) {
  begin_reply();
}

ReplyReader::~ReplyReader() = default;

void ReplyReader::begin_reply() {
  auto& parser = state_->parser.emplace();
  parser.header_limit(max_head_bytes);
  parser.body_limit(state_->body_bytes);
  parser.get().body().room = state_->kept_bytes;
}

Status ReplyReader::take(std::string_view bytes) {
  namespace beast = boost::beast::http;
  if (!state_->unparsed.empty()) bytes = state_->unparsed += bytes;
  boost::beast::error_code problem;
  while (!problem && !bytes.empty() && !done()) {
    bytes.remove_prefix(state_->parser->put(boost::asio::buffer(bytes), problem));
    if (done() && state_->parser->get().result_int() / 100 == 1) begin_reply();  // An interim one.
  }
  state_->unparsed = std::string(bytes);
  if (problem == beast::error::body_limit) {
    return Error{ErrorCode::overloaded, "its reply is too large"};
  }
  if (problem && (problem != beast::error::need_more || bytes.size() > max_head_bytes)) {
    return Error{ErrorCode::unavailable, "its reply is not HTTP"};
  }
  return {};
}

void ReplyReader::take_end() {
  auto& parser = *state_->parser;
  boost::beast::error_code cut_short;
  if (parser.is_header_done() && parser.need_eof()) parser.put_eof(cut_short);
}

bool ReplyReader::done() const { return state_->parser->is_done(); }

bool ReplyReader::keep_alive() const {
  return state_->parser->keep_alive() && state_->unparsed.empty();
}

std::uint64_t ReplyReader::body_bytes() const { return state_->parser->get().body().size; }

Response ReplyReader::release() {
  auto& message = state_->parser->get();
  Response response{.status = static_cast<int>(message.result_int()),
                    .body = Bytes::from(std::move(message.body().start))};
  for (const auto& field : message) {
    response.headers.push_back({lower_case(field.name_string()), std::string(field.value())});
  }
  return response;
}

}  // namespace millrace::http
