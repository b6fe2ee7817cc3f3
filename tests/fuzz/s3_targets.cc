#include "millrace/tests/fuzz/s3_targets.h"

#include "millrace/client/s3/aws_chunks.h"
#include "millrace/client/s3/headers.h"
#include "millrace/client/s3/xml.h"
#include "millrace/common/http/wire.h"

namespace millrace::fuzz {
namespace {

void s3_requests(std::string_view input) {
  auto parsed = http::parse_head(input, 16 * kib);
  auto* head = std::get_if<http::RequestHead>(&parsed);
  if (head == nullptr) return;
  http::Request& request = head->request;
  const auto claim = s3::read_claim(request, Seconds(1369353600));
  check(claim ? !claim->signature.string_to_sign().empty() : claim.error().kind.status < 500,
        "a request has something to sign, or is the client's fault");
  const auto details = s3::details_in(request);
  check(!details || details->ByteSizeLong() <= 8 * kib, "what is kept of headers is bounded");
  s3::judge_read(request, "", {});
  static_cast<void>(s3::write_condition_in(request));
}

std::optional<std::string> unchunked(std::string_view input, std::size_t piece_bytes) {
  s3::AwsChunks chunks({}, std::nullopt);
  std::string decoded;
  while (!input.empty()) {
    std::string_view piece = input.substr(0, piece_bytes);
    for (input.remove_prefix(piece.size()); !piece.empty();) {
      const auto data = chunks.take(piece);
      if (!data) return std::nullopt;
      decoded += *data;
    }
  }
  return chunks.finish() ? std::optional(decoded) : std::nullopt;
}

void s3_chunks(std::string_view input) {
  check(unchunked(input, 1) == unchunked(input, input.size()), "how a body is cut does not matter");
}

void s3_documents(std::string_view input) {
  if (const auto deletion = s3::parse_deletion(input)) {
    const std::string& key = deletion->targets.at(0).key;
    const s3::Xml object = s3::Xml("Object").add("Key", key);
    const auto again = s3::parse_deletion(s3::Xml("Delete").add(object).document());
    check(!again || again->targets.at(0).key == key, "a key that is written back stays the same");
  }
  if (const auto parts = s3::parse_completion(input)) {
    check(!parts->empty() && std::ranges::is_sorted(*parts, {}, &proto::ObjectSummary::part),
          "a completion's parts are in order");
  }
}

}  // namespace

Target s3_requests_target() {
  return {"s3_requests",
          s3_requests,
          {"PUT /b/k%20?uploadId=1 HTTP/1.1\r\nHost: h\r\nx-amz-date: 20130524T000000Z\r\n"
           "If-None-Match: *\r\nContent-Encoding: aws-chunked,gzip\r\nx-amz-meta-a: b  c\r\n"
           "Authorization: AWS4-HMAC-SHA256 Credential=I/20130524/r/s3/aws4_request, "
           "SignedHeaders=host;x-amz-date;x-amz-meta-a, Signature=0\r\n\r\n",
           "GET /b/k?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Date=20130524T000000Z&X-Amz-Expires=9&"
           "X-Amz-Credential=I/20130524/r/s3/aws4_request&X-Amz-SignedHeaders=host&"
           "X-Amz-Signature=0 HTTP/1.0\r\nIf-Modified-Since: Fri, 24 May 2013 00:00:00 GMT\r\n\r\n",
           "GET /b?AWSAccessKeyId=I&Expires=1369353601&Signature=a%3D&x-amz-a=b&uploads "
           "HTTP/1.0\r\n\r\n"}};
}

Target s3_chunks_target() {
  return {"s3_chunks",
          s3_chunks,
          {"3;chunk-signature=0\r\nabc\r\nA\r\n0123456789\r\n0\r\nx-amz-checksum-crc32:AA=="
           "\n\r\n\r\n"}};
}

Target s3_documents_target() {
  return {"s3_documents",
          s3_documents,
          {"<Delete><Quiet>true</Quiet><Object><Key>a&amp;&#13;<![CDATA[b]]></Key>"
           "<VersionId>null</VersionId></Object></Delete>",
           "<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>\"a\"</ETag>"
           "<ChecksumCRC32>AA==</ChecksumCRC32></Part></CompleteMultipartUpload>"}};
}

}  // namespace millrace::fuzz
