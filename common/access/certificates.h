// Making the certificates of a testbed: an authority of its own, and a certificate that it signs.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"

namespace millrace::access {

// Both in PEM.
struct Identity {
  std::string certificate;
  std::string key;
};

Identity make_authority();

// `hosts` are names, such as "*.example.org", and IP addresses.
Result<Identity> issue(const Identity& authority, std::span<const std::string> hosts);

// Whether the key matches the certificate, the authority signed it, and it is valid for a month.
bool is_sound(const Identity& identity, const std::string& authority_certificate);

// The certificate's host names and addresses. Empty if the text is not a certificate.
std::vector<std::string> hosts_of(const std::string& certificate);

// A host as hosts_of() would spell it.
Result<std::string> parse_host(std::string_view text);

}  // namespace millrace::access
