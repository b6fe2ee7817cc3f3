#include "millrace/client/s3/aws_chunks.h"

#include "millrace/common/access/s3_signature.h"
#include "millrace/common/access/token.h"
#include "millrace/common/base/errors.h"

namespace millrace::s3 {

Outcome<std::string_view> AwsChunks::take(std::string_view& input) {
  if (decoder_.done()) {
    if (input.find_first_not_of("\r\n") == std::string_view::npos) return input = {};
    return Fault(incomplete_body, "the body goes on after its last chunk");
  }
  const auto step = decoder_.take(input);
  if (!step) return Fault(incomplete_body, step.error().message);
  if (!signing_key_) return step->data;
  chunk_hash_->add(step->data);
  if (!step->ends_chunk) return step->data;

  constexpr std::string_view lead = "chunk-signature=";
  const std::string_view extension = decoder_.extension();
  const std::string hash = std::exchange(chunk_hash_, Digest::start("sha256"))->finish();
  const auto sound =
      check_next("PAYLOAD", access::to_hex(Digest::of("sha256", "")) + "\n" + access::to_hex(hash),
                 extension.starts_with(lead) ? extension.substr(lead.size()) : "");
  if (!sound) return sound.error();
  return step->data;
}

Outcome<http::Headers> AwsChunks::finish() {
  if (!decoder_.past_last_chunk()) return Fault(incomplete_body, "the body has no last chunk");
  http::Headers trailers;
  std::string signed_text;
  std::string signature;
  for (const http::Header& trailer : decoder_.trailers()) {
    if (trailer.name == "x-amz-trailer-signature") {
      signature = trailer.value;
    } else {
      trailers.push_back(trailer);
      signed_text += fmt::format("{}:{}\n", trailer.name, trailer.value);
    }
  }
  if (!signing_key_ || trailers.empty()) return trailers;
  const auto sound =
      check_next("TRAILER", access::to_hex(Digest::of("sha256", signed_text)), signature);
  if (!sound) return sound.error();
  return trailers;
}

// Each signature covers the one before, so no chunk can be dropped or moved.
Outcome<> AwsChunks::check_next(std::string_view kind, const std::string& hashes,
                                std::string_view shown) {
  proto::Signature& last = claim_.signature;
  last.set_signature(access::v4_signature(
      *signing_key_, fmt::format("AWS4-HMAC-SHA256-{}\n{}\n{}\n{}\n{}", kind, claim_.timestamp,
                                 last.scope(), last.signature(), hashes)));
  if (access::same_secret(last.signature(), shown)) return {};
  return Fault(wrong_signature, "a chunk or a trailer of the body has the wrong signature");
}

}  // namespace millrace::s3
