// The hashes and checksums that S3 knows. Values are raw bytes, and those of CRCs big-endian.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace millrace::s3 {

// As in x-amz-checksum-ALGORITHM.
inline constexpr std::array<std::string_view, 5> checksum_algorithms{"crc32", "crc32c", "crc64nvme",
                                                                     "sha1", "sha256"};

class Digest {
 public:
  // One of those, or "md5".
  static std::unique_ptr<Digest> start(std::string_view algorithm);
  static std::string of(std::string_view algorithm, std::string_view bytes);

  virtual ~Digest() = default;
  virtual void add(std::string_view bytes) = 0;
  virtual std::string finish() = 0;
};

// Takes only what access::to_hex writes.
std::optional<std::string> bytes_from_hex(std::string_view text);

}  // namespace millrace::s3
