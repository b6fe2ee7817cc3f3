#include "millrace/coordinator/dashboard/gateway_url.h"

#include <algorithm>
#include <cctype>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/net/address.h"

namespace millrace::dashboard {
namespace {

bool has_only_alphanumerics_and(std::string_view others, std::string_view text) {
  return std::ranges::all_of(text, [&](char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
           others.find(letter) != std::string_view::npos;
  });
}

// What comes before the port. Empty if it cannot be a host, so it is always safe in a header.
std::string_view host_of(std::string_view authority) {
  if (!authority.starts_with('[')) {
    const std::string_view name = authority.substr(0, authority.find(':'));
    return has_only_alphanumerics_and(".-_", name) ? name : "";
  }
  const std::size_t close = authority.find(']');
  if (close == std::string_view::npos) return "";
  return has_only_alphanumerics_and(".:", authority.substr(1, close - 1))
             ? authority.substr(0, close + 1)
             : "";
}

bool is_port(const std::string& with_colon) {
  const auto address = net::parse_address("host" + with_colon);
  return address && address->host == "host" && address->port != 0 &&
         has_only_alphanumerics_and(":", with_colon);
}

}  // namespace

Result<GatewayUrl> GatewayUrl::parse(std::string_view text) {
  text = trim(text);
  GatewayUrl link;
  link.scheme_ = text.starts_with("https://") ? "https://" : "http://";
  if (text.starts_with(':')) {
    link.port_ = text;
    if (is_port(link.port_)) return link;
  } else if (text.starts_with(link.scheme_)) {
    const std::string_view rest = text.substr(link.scheme_.size());
    const std::string_view authority = rest.substr(0, rest.find('/'));
    link.host_ = host_of(authority);
    link.port_ = authority.substr(link.host_.size());
    link.path_ = rest.substr(authority.size());
    while (link.path_.ends_with('/')) link.path_.pop_back();
    if (!link.host_.empty() && (link.port_.empty() || is_port(link.port_)) &&
        has_only_alphanumerics_and("/.-_~%", link.path_)) {
      return link;
    }
  }
  return make_error(ErrorCode::invalid,
                    "{} is not a gateway's URL; write http://HOST:PORT, or :PORT for the "
                    "dashboard's own host",
                    quote(text));
}

void GatewayUrl::follow_page_to_tls() {
  if (host_.empty() && !scheme_.empty()) scheme_ = "https://";
}

std::string GatewayUrl::host_for(std::string_view page_host) const {
  if (!host_.empty() || scheme_.empty()) return host_;
  return std::string(host_of(page_host));
}

std::string GatewayUrl::url(std::string_view page_host) const {
  const std::string host = host_for(page_host);
  return host.empty() ? "" : scheme_ + host + port_ + path_;
}

std::string GatewayUrl::policy_source(std::string_view page_host) const {
  const std::string host = host_for(page_host);
  if (host.empty()) return "";
  // A policy has no way to write an IPv6 address or an underscore. The port still binds.
  return scheme_ + (has_only_alphanumerics_and(".-", host) ? host : "*") + port_;
}

}  // namespace millrace::dashboard
