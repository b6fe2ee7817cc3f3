// The chunked coding of a body (RFC 9112, section 7.1), which S3's aws-chunked uses too. Pure.
#pragma once

#include "millrace/common/http/message.h"

namespace millrace::http {

class ChunkDecoder {
 public:
  static constexpr std::size_t max_line_bytes = 1024;
  static constexpr std::size_t max_trailers = 16;

  struct Step {
    std::string_view data{};  // Within the input.
    bool ends_chunk = false;  // The empty last chunk counts too.
  };

  // Takes at least one byte from the front of `input`, which is not empty. Call it until done().
  Result<Step> take(std::string_view& input);

  [[nodiscard]] bool done() const { return expected_ == Expected::nothing; }
  [[nodiscard]] bool past_last_chunk() const { return done() || expected_ == Expected::trailer; }

  // What follows the semicolon after the present chunk's size.
  [[nodiscard]] const std::string& extension() const { return extension_; }
  [[nodiscard]] const Headers& trailers() const { return trailers_; }  // Names in lower case.

 private:
  enum class Expected { size, data, end_of_data, trailer, nothing };

  Result<Step> take_line(std::string_view line);

  Expected expected_ = Expected::size;
  std::uint64_t left_ = 0;
  std::string line_;
  std::string extension_;
  Headers trailers_;
};

}  // namespace millrace::http
