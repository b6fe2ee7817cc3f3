#include "millrace/coordinator/leader_proxy.h"

#include <algorithm>
#include <array>

namespace millrace::coordinator {
namespace {

constexpr Seconds relay_patience{3};

// Hop-by-hop headers, and those that our own server adds, are not forwarded.
bool stays_behind(const http::Header& header) {
  constexpr std::array<std::string_view, 5> names{"connection", "content-length", "date",
                                                  "transfer-encoding", "x-content-type-options"};
  return std::ranges::count(names, header.name) > 0;
}

}  // namespace

Task<http::Response> LeaderProxy::answer(const http::Request& request, net::Address leader) {
  if (!request.reads()) co_return http::wrong_method("GET, HEAD");
  if (request.header("millrace-relayed")) co_return http::plain(503, "the leader is changing");
  http::ClientRequest question{.target = request.path.empty() ? "/" : "",
                               .headers = request.headers};
  for (const std::string& part : request.path) question.target += "/" + http::percent_encode(part);
  if (request.trusted_until && request.trusted_until != access::Moment::max()) {
    // The access filter removed the signature from the path. A token is still in the headers.
    question.target.insert(
        0, http::signed_prefix(*guard_.token(), access::dashboard_scope(), *request.trusted_until));
  }
  if (!request.query.empty()) question.target += "?" + request.query;
  std::erase_if(question.headers, stays_behind);
  question.headers.push_back({"Millrace-Relayed", "1"});

  http::Client& client =
      leaders_.try_emplace(leader, loop_, leader, guard_.tls_to_http()).first->second;
  auto response = co_await client.ask(question, relay_patience);
  if (!response) {
    co_return http::failure(
        response.error().within("cannot reach the leader at " + net::format_address(leader)));
  }
  std::erase_if(response->headers, stays_behind);
  co_return std::move(*response);
}

}  // namespace millrace::coordinator
