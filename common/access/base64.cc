#include "millrace/common/access/base64.h"

#include <openssl/evp.h>

namespace millrace::access {

std::string to_base64(std::string_view bytes) {
  std::string text(4 * (bytes.size() / 3) + 5, '\0');
  text.resize(EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                              reinterpret_cast<const unsigned char*>(bytes.data()),
                              static_cast<int>(bytes.size())));
  return text;
}

std::optional<std::string> from_base64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int size = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                                   reinterpret_cast<const unsigned char*>(text.data()),
                                   static_cast<int>(text.size()));
  const int padding = text.ends_with("==") ? 2 : (text.ends_with('=') ? 1 : 0);
  if (size < padding) return std::nullopt;
  bytes.resize(size - padding);
  if (to_base64(bytes) != text) return std::nullopt;
  return bytes;
}

}  // namespace millrace::access
