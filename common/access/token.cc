#include "millrace/common/access/token.h"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "millrace/common/access/s3_signature.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/text_file.h"
#include "millrace/common/base/units.h"

namespace millrace::access {
namespace {

using Digest = std::array<unsigned char, 32>;

std::string in_hexadecimal(const Digest& bytes) {
  return to_hex({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

std::string prefix_of(Role role) { return fmt::format("millrace-{}-", name_of(role)); }

}  // namespace

Token Token::generate() { return {Role::server, fresh_secret()}; }

Result<Token> Token::parse(std::string_view text) {
  text = trim(text);
  for (const Role role : all_roles) {
    if (!text.starts_with(prefix_of(role))) continue;
    const std::string_view secret = text.substr(prefix_of(role).size());
    if (secret.size() == 2 * Digest().size() &&
        secret.find_first_not_of("0123456789abcdef") == std::string_view::npos) {
      return Token(role, std::string(secret));
    }
  }
  return Error{ErrorCode::denied,
               "that is not a token, which is millrace-ROLE- and 64 hexadecimal digits; copy a "
               "whole .token file of the cluster's secrets"};
}

Result<Token> Token::read(const std::filesystem::path& file) {
  if (parse(file.native())) {
    return Error{ErrorCode::invalid, "give the path of the token's file, and not the token"};
  }
  const auto text = read_text(file, 4 * kib);
  if (!text) return text.error();
  auto token = parse(*text);
  return token ? token : token.error().within(quote(file.native()));
}

std::string Token::reveal() const { return prefix_of(role_) + secret_; }

Token Token::weakened_to(Role role) const {
  check(role <= role_, "a token is never made stronger");
  if (role == role_) return *this;
  const auto next = static_cast<Role>(static_cast<int>(role_) - 1);
  return Token(next, sign("token", name_of(next))).weakened_to(role);
}

bool Token::same_cluster_as(const Token& other) const {
  return same_secret(weakened_to(Role::read).secret_, other.weakened_to(Role::read).secret_);
}

std::string Token::sign(std::string_view purpose, std::string_view message) const {
  const std::string text = fmt::format("{}\n{}", purpose, message);
  Digest digest{};
  const auto* made = HMAC(EVP_sha256(), secret_.data(), static_cast<int>(secret_.size()),
                          reinterpret_cast<const unsigned char*>(text.data()), text.size(),
                          digest.data(), nullptr);
  check(made != nullptr, "OpenSSL has HMAC-SHA256");
  return in_hexadecimal(digest);
}

std::string fresh_secret() {
  Digest bytes{};
  check(RAND_bytes(bytes.data(), static_cast<int>(bytes.size())) == 1,
        "the system has random numbers");
  return in_hexadecimal(bytes);
}

bool same_secret(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace millrace::access
