#include "millrace/coordinator/dashboard/dashboard.h"

#include "millrace/common/base/clock.h"
#include "millrace/common/http/access_filter.h"
#include "millrace/common/net/wait.h"
#include "millrace/coordinator/dashboard/documents.h"
#include "millrace/coordinator/dashboard/page_files.h"

namespace millrace::dashboard {

Dashboard::Dashboard(net::Loop& loop, const ClusterView& source, GatewayUrl gateway,
                     std::optional<access::Token> token)
    : source_(source), gateway_(std::move(gateway)), token_(std::move(token)) {
  loop.spawn(keep_history());
}

std::optional<std::string> Dashboard::scope_of(const std::vector<std::string>& path) {
  if (path.empty() || path[0] == "api" || find_page_file(path[0]) != nullptr)
    return access::dashboard_scope();
  return std::nullopt;
}

Task<> Dashboard::keep_history() {
  while (true) {
    co_await net::sleep_for(History::interval);
    history_.record(source_.servers_up(), source_.audience(0), steady_now());
  }
}

http::Response Dashboard::answer(const http::Request& request) const {
  if (!request.reads()) return http::wrong_method("GET, HEAD");
  const std::string host = request.header("host").value_or("");
  http::Response response = route(request, host);
  if (response.status != 200) return response;
  response.headers.push_back({"Cache-Control", "no-store"});
  response.headers.push_back({"Referrer-Policy", "no-referrer"});  // The URL may be a signed one.
  response.headers.push_back(
      {"Content-Security-Policy",
       fmt::format("default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                   "connect-src 'self' {}; media-src blob:; base-uri 'none'; "
                   "form-action 'none'; require-trusted-types-for 'script'",
                   gateway_.policy_source(host))});
  return response;
}

http::Response Dashboard::route(const http::Request& request, const std::string& host) const {
  using Path = std::vector<std::string>;
  constexpr std::string_view json_type = "application/json";
  const Path& path = request.path;
  if (path == Path{"api", "cluster"}) {
    return http::content(json_type, cluster_document(source_, history_, gateway_.url(host)));
  }
  if (path == Path{"api", "videos"}) {
    return http::content(json_type,
                         videos_document(source_, request.parameter("prefix").value_or(""),
                                         request.parameter("after").value_or("")));
  }
  if (path == Path{"api", "link"}) return http::content("text/plain", path_to_play(request));
  if (path == Path{"targets"}) return http::content(json_type, targets_document(source_.status()));

  const PageFile* file = find_page_file(path.empty() ? "index.html" : path.front());
  if (file != nullptr && path.size() <= 1)
    return http::content(file->type, std::string(file->text));
  return http::plain(404, "no such page; the coordinator has /, /metrics, /healthz and /targets");
}

// Signed only for one who was let in by a token or a link, and for no longer than that lasts. So an
// open dashboard does not open a closed gateway.
std::string Dashboard::path_to_play(const http::Request& request) const {
  const std::string name = request.parameter("video").value_or("");
  std::string path = http::gateway_path(name, false);
  if (!token_ || !request.trusted_until) return path;
  const access::Moment expiry =
      std::min(*request.trusted_until, access::calendar_now() + std::chrono::days(1));
  return http::signed_prefix(*token_, access::video_scope(name), expiry) + path;
}

}  // namespace millrace::dashboard
