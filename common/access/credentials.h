// What a process needs to call a cluster's services.
#pragma once

#include <optional>

#include "millrace/common/access/token.h"
#include "millrace/common/net/tls.h"

namespace millrace::access {

// Where to load the credentials from. Each may be empty.
struct Sources {
  std::filesystem::path token_file{};
  std::string token{};  // Used if there is no token file.
  std::filesystem::path tls_ca{};

  [[nodiscard]] bool has_token() const { return !token_file.empty() || !token.empty(); }
};

struct Credentials {
  static Result<Credentials> load(const Sources& sources);

  std::optional<Token> token{};
  net::Tls tls{};
};

}  // namespace millrace::access
