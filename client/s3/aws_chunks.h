// A body in the coding aws-chunked, whose chunks and trailers may each be signed. Pure.
#pragma once

#include "millrace/client/s3/digest.h"
#include "millrace/client/s3/signature.h"
#include "millrace/common/http/chunk_decoder.h"

namespace millrace::s3 {

class AwsChunks {
 public:
  // Without a signing key, the chunks are unsigned.
  AwsChunks(Claim claim, std::optional<std::string> signing_key)
      : claim_(std::move(claim)), signing_key_(std::move(signing_key)) {}

  // Takes some of `input`, which is not empty, and returns the data that was in it. A chunk's
  // signature is checked at the chunk's end, so use nothing before finish() has succeeded.
  Outcome<std::string_view> take(std::string_view& input);

  // At the end of the input. Returns the trailers.
  Outcome<http::Headers> finish();

 private:
  Outcome<> check_next(std::string_view kind, const std::string& hashes, std::string_view shown);

  Claim claim_;  // Its signature is the last that was checked.
  std::optional<std::string> signing_key_;
  http::ChunkDecoder decoder_;
  std::unique_ptr<Digest> chunk_hash_ = Digest::start("sha256");
};

}  // namespace millrace::s3
