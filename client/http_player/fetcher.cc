#include "millrace/client/http_player/fetcher.h"

#include <algorithm>

#include "millrace/client/hls/bounds.h"
#include "millrace/client/hls/uri.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/net/wait.h"

namespace millrace::http_player {
namespace {

constexpr int most_attempts = 3;
constexpr std::size_t most_servers = 4;    // That one player stays connected to.
constexpr std::size_t reason_bytes = 300;  // Of a refusal's body.

bool is_playlist(const PlayerReport& report) { return report.object_type == "m"; }

// Repeated lines are joined with commas.
std::string header_of(const http::Response& response, std::string_view name) {
  std::string joined;
  for (const http::Header& line : response.headers) {
    if (line.name == name) joined += (joined.empty() ? "" : ",") + line.value;
  }
  return joined;
}

bool is_redirect(int status) {
  return status == 301 || status == 302 || status == 303 || status == 307 || status == 308;
}

http::ClientRequest request_for(const Url& url, const hls::Resource& resource,
                                const PlayerReport& report, CmcdMode cmcd) {
  http::ClientRequest request{
      .target = url.target,
      .headers = {{"Host", url.authority()},
                  {"User-Agent", "Millrace"},
                  {"Accept-Encoding", is_playlist(report) ? "gzip" : "identity"}}};
  if (const auto& range = resource.range) {
    request.headers.push_back(
        {"Range", fmt::format("bytes={}-{}", range->offset, range->offset + range->size - 1)});
  }
  add_cmcd(report, cmcd, request);
  return request;
}

std::string describe_refusal(const http::Response& response) {
  const std::string_view reason = response.body.view().substr(0, reason_bytes);
  const bool readable = header_of(response, "content-type").starts_with("text/plain") &&
                        header_of(response, "content-encoding").empty() && !trim(reason).empty();
  return fmt::format("the server answered {}{}", response.status,
                     readable ? ", " + printable(trim(reason)) : "");
}

}  // namespace

Task<Result<Fetched>> Fetcher::get(const hls::Resource& resource, PlayerReport report) {
  for (int attempt = 1;; ++attempt) {
    auto fetched = co_await follow(resource, report);
    if (fetched) co_return fetched;
    if (fetched.error().code != ErrorCode::unavailable || !retrying_ || attempt == most_attempts) {
      co_return fetched.error().within(quote_url(resource.location));
    }
    co_await net::sleep_for(network_.retry_delay * attempt);
  }
}

Task<Result<Fetched>> Fetcher::follow(const hls::Resource& resource, const PlayerReport& report) {
  const std::size_t keep = is_playlist(report) ? hls::max_playlist_bytes : reason_bytes;
  std::string location = resource.location;
  for (int redirects = 0; redirects <= max_redirects; ++redirects) {
    const auto url = parse_url(location);
    if (!url) co_return Error{ErrorCode::failed, url.error().message};
    if (const Status allowed = network_.hosts.check(*url); !allowed) co_return allowed.error();
    const http::ClientRequest request = request_for(*url, resource, report, network_.cmcd);
    const auto reply = co_await client_for(*url).download(request, keep, network_.longest_silence);
    if (!reply) {
      const bool too_large = reply.error().code == ErrorCode::overloaded;
      co_return Error{too_large ? ErrorCode::failed : reply.error().code, reply.error().message};
    }
    const std::string next = header_of(reply->response, "location");
    if (is_redirect(reply->response.status) && !next.empty()) {
      location = hls::resolve_url(location, next);
      continue;
    }
    if (const Status good = check_reply(*reply, resource); !good) co_return good.error();
    if (is_playlist(report) && reply->bytes > keep) {
      co_return make_error(ErrorCode::failed, "it is larger than a playlist's limit of {}",
                           format_size(keep));
    }
    const std::string advice = header_of(reply->response, "cmsd-dynamic");
    if (network_.obey_cmsd && !advice.empty()) ceiling_ = parse_cmsd_ceiling(advice);
    co_return Fetched{std::move(location), reply->bytes, reply->response.body};
  }
  co_return make_error(ErrorCode::failed, "it redirects more than {} times", max_redirects);
}

Status Fetcher::check_reply(const http::Download& reply, const hls::Resource& asked) const {
  const int status = reply.response.status;
  if (status != 200 && status != 206) {
    const bool busy = status == 503 || status == 429;
    const ErrorCode code = busy && !retrying_               ? ErrorCode::overloaded
                           : busy || status >= 500          ? ErrorCode::unavailable
                           : status == 404                  ? ErrorCode::not_found
                           : status == 401 || status == 403 ? ErrorCode::denied
                                                            : ErrorCode::failed;
    return Error{code, describe_refusal(reply.response)};
  }
  if (!asked.range || reply.bytes == asked.range->size) return {};
  return make_error(ErrorCode::failed, "{} bytes were asked for, and {} came{}", asked.range->size,
                    reply.bytes, status == 200 ? "; the server must support Range" : "");
}

http::Client& Fetcher::client_for(const Url& url) {
  const auto known = std::ranges::find_if(clients_, [&](const auto& client) {
    return client.first == url.secure && client.second.address() == url.server;
  });
  if (known != clients_.end()) return known->second;
  if (clients_.size() == most_servers) clients_.pop_back();
  const net::Tls tls = url.secure ? network_.tls : nullptr;
  return clients_.emplace_front(url.secure, http::Client(network_.loop, url.server, tls)).second;
}

}  // namespace millrace::http_player
