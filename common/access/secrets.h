// A folder with a cluster's tokens and certificates, which only its owner can read.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "millrace/common/access/role.h"
#include "millrace/common/base/result.h"

namespace millrace::access {

struct Secrets {
  std::filesystem::path folder;

  [[nodiscard]] std::filesystem::path token(Role role) const {
    return folder / (std::string(name_of(role)) + ".token");
  }
  [[nodiscard]] std::filesystem::path authority() const { return folder / "ca.pem"; }
  [[nodiscard]] std::filesystem::path authority_key() const { return folder / "ca-key.pem"; }
  [[nodiscard]] std::filesystem::path certificate() const { return folder / "cert.pem"; }
  [[nodiscard]] std::filesystem::path key() const { return folder / "key.pem"; }

  // Both keep existing files that are valid, and return whether running services need a restart.
  [[nodiscard]] Result<bool> provide_tokens() const;

  // The certificate covers loopback, these hosts, and all the hosts that it covered before.
  [[nodiscard]] Result<bool> provide_certificate(std::vector<std::string> hosts) const;

  [[nodiscard]] std::vector<std::string> certified_hosts() const;
};

}  // namespace millrace::access
