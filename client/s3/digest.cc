#include "millrace/client/s3/digest.h"

#include <boost/crc.hpp>
#include <openssl/evp.h>
#include <zlib.h>

#include "millrace/common/access/s3_signature.h"
#include "millrace/common/base/check.h"
#include "millrace/common/codec/checksum.h"

namespace millrace::s3 {
namespace {

class Hash : public Digest {
 public:
  explicit Hash(std::string_view algorithm) {
    const EVP_MD* kind = EVP_get_digestbyname(std::string(algorithm).c_str());
    check(EVP_DigestInit(context_.get(), kind) == 1, "OpenSSL has MD5, SHA-1 and SHA-256");
  }

  void add(std::string_view bytes) override {
    EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size());
  }

  std::string finish() override {
    std::array<unsigned char, EVP_MAX_MD_SIZE> value{};
    unsigned size = 0;
    EVP_DigestFinal(context_.get(), value.data(), &size);
    return {value.begin(), value.begin() + size};
  }

 private:
  std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context_{EVP_MD_CTX_new(), EVP_MD_CTX_free};
};

template <class Word>
class Crc : public Digest {
 public:
  using Extend = Word (*)(std::string_view bytes, Word before);
  explicit Crc(Extend extend) : extend_(extend) {}

  void add(std::string_view bytes) override {
    if (!bytes.empty()) value_ = extend_(bytes, value_);
  }

  std::string finish() override {
    std::string bytes;
    for (std::size_t i = sizeof(Word); i-- > 0;) bytes += static_cast<char>(value_ >> (8 * i));
    return bytes;
  }

 private:
  Extend extend_;
  Word value_ = 0;
};

std::uint32_t extend_crc32(std::string_view bytes, std::uint32_t before) {
  return static_cast<std::uint32_t>(
      crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

// The CRC of the NVM Express specification. Boost takes a remainder unreflected.
std::uint64_t extend_crc64(std::string_view bytes, std::uint64_t before) {
  constexpr std::uint64_t ones = ~std::uint64_t{0};
  std::uint64_t remainder = 0;
  for (int bit = 0; bit < 64; ++bit) remainder = remainder << 1 | (~before >> bit & 1);
  boost::crc_optimal<64, 0xad93d23594c93659, ones, ones, true, true> crc(remainder);
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

}  // namespace

std::unique_ptr<Digest> Digest::start(std::string_view algorithm) {
  if (algorithm == "crc32") return std::make_unique<Crc<std::uint32_t>>(extend_crc32);
  if (algorithm == "crc32c") return std::make_unique<Crc<std::uint32_t>>(codec::crc32c);
  if (algorithm == "crc64nvme") return std::make_unique<Crc<std::uint64_t>>(extend_crc64);
  return std::make_unique<Hash>(algorithm);
}

std::string Digest::of(std::string_view algorithm, std::string_view bytes) {
  const auto digest = start(algorithm);
  digest->add(bytes);
  return digest->finish();
}

std::optional<std::string> bytes_from_hex(std::string_view text) {
  std::string bytes;
  for (std::size_t at = 0; at < text.size(); at += 2) {
    bytes += static_cast<char>(from_hex<std::uint64_t>(text.substr(at, 2)));
  }
  return access::to_hex(bytes) == text ? std::optional(bytes) : std::nullopt;
}

}  // namespace millrace::s3
