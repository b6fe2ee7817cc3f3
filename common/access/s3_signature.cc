#include "millrace/common/access/s3_signature.h"

#include <fmt/format.h>
#include <openssl/hmac.h>

#include <array>

#include "millrace/common/base/text.h"

namespace millrace::access {
namespace {

const unsigned char* octets_of(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

std::string hmac_of(const EVP_MD* hash, std::string_view key, std::string_view text) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  const auto* made = HMAC(hash, key.data(), static_cast<int>(key.size()), octets_of(text),
                          text.size(), digest.data(), &size);
  check(made != nullptr, "OpenSSL has HMAC");
  return {digest.begin(), digest.begin() + size};
}

}  // namespace

std::string to_hex(std::string_view bytes) {
  return fmt::format("{:02x}", fmt::join(std::span(octets_of(bytes), bytes.size()), ""));
}

std::string v4_signing_key(std::string_view secret, std::string_view scope) {
  std::string key = "AWS4" + std::string(secret);
  for (const std::string_view part : split(scope, '/')) key = hmac_of(EVP_sha256(), key, part);
  return key;
}

std::string v4_signature(std::string_view signing_key, std::string_view string_to_sign) {
  return to_hex(hmac_of(EVP_sha256(), signing_key, string_to_sign));
}

std::string v2_signature(std::string_view secret, std::string_view string_to_sign) {
  return to_base64(hmac_of(EVP_sha1(), secret, string_to_sign));
}

}  // namespace millrace::access
