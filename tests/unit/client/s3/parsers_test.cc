// The signatures here are the worked examples of the Amazon S3 API Reference.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "millrace/client/s3/aws_chunks.h"
#include "millrace/client/s3/patience.h"
#include "millrace/common/access/s3_signature.h"
#include "millrace/common/base/random.h"
#include "millrace/tests/support/results.h"

namespace millrace::s3 {
namespace {

constexpr const char* scope = "20130524/us-east-1/s3/aws4_request";
constexpr Seconds signed_at{1369353600};

std::string example_key() {
  return access::v4_signing_key("wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY", scope);
}

std::string verdict_on(http::Request request, Seconds now = signed_at) {
  const auto claim = read_claim(request, now);
  if (!claim) return std::string(claim.error().kind.code);
  const proto::Signature& shown = claim->signature;
  return access::v4_signature(example_key(), shown.string_to_sign()) == shown.signature() ? "right"
                                                                                          : "wrong";
}

http::Request signed_get() {
  return {
      "GET",
      {"test.txt"},
      "",
      {{"range", "bytes=0-9"},
       {"host", "examplebucket.s3.amazonaws.com"},
       {"x-amz-content-sha256", access::to_hex(Digest::of("sha256", ""))},
       {"x-amz-date", "20130524T000000Z"},
       {"authorization",
        fmt::format("AWS4-HMAC-SHA256 Credential=ID/{},SignedHeaders=host;range;x-amz-content-"
                    "sha256;x-amz-date,Signature={}",
                    scope, "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41")}}};
}

TEST(S3Signature, CoversTheRequestAndLastsFifteenMinutes) {
  EXPECT_EQ(verdict_on(signed_get(), signed_at + Seconds(900)), "right");
  EXPECT_EQ(verdict_on(signed_get(), signed_at + Seconds(901)), "RequestTimeTooSkewed");
  EXPECT_EQ(verdict_on(signed_get(), signed_at - Seconds(901)), "RequestTimeTooSkewed");
  http::Request request = signed_get();
  request.query = "acl";
  EXPECT_EQ(verdict_on(request), "wrong");
  request = signed_get();
  request.headers.push_back({"x-amz-copy-source", "a/b"});
  EXPECT_EQ(verdict_on(request), "AccessDenied");
}

TEST(S3Signature, NoChangeOfOneByteInAHeaderLeavesItRight) {
  Random random(1);
  for (int run = 0; run < 2000; ++run) {
    http::Request request = signed_get();
    std::string& value = request.headers[random.below(request.headers.size())].value;
    const std::size_t at = random.below(value.size());
    const bool in_key_id = value.starts_with("AWS4") && (at == 28 || at == 29);
    value[at] = static_cast<char>(value[at] ^ (1 + random.below(255)));
    // A date may be spelled with a blank for a zero, and the key's id only chooses the secret.
    if (in_key_id || std::isspace(static_cast<unsigned char>(value[at])) != 0) continue;
    ASSERT_NE(verdict_on(request), "right") << "seed 1, run " << run << ": " << value;
  }
}

TEST(S3Signature, APresignedUrlLastsUntilItsExpiry) {
  const http::Request request{
      "GET",
      {"test.txt"},
      "X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=AKIAIOSFODNN7EXAMPLE%2F20130524%2Fus-east-"
      "1%2Fs3%2Faws4_request&X-Amz-Date=20130524T000000Z&X-Amz-Expires=86400&X-Amz-SignedHeaders="
      "host&X-Amz-Signature=aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404",
      {{"host", "examplebucket.s3.amazonaws.com"}}};
  EXPECT_EQ(verdict_on(request, signed_at + Seconds(86400)), "right");
  EXPECT_EQ(verdict_on(request, signed_at + Seconds(86401)), "AccessDenied");
}

// The data and the trailers' values, or the fault's code. The seed decides how the body is cut.
std::string decode_example(std::string_view body, std::uint64_t seed) {
  Claim claim{{}, "20130524T000000Z", ""};
  claim.signature.set_scope(scope);
  claim.signature.set_signature("106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e");
  AwsChunks chunks(claim, example_key());
  std::string decoded;
  for (Random random(seed); !body.empty();) {
    std::string_view piece = body.substr(0, 1 + random.below(200));
    for (body.remove_prefix(piece.size()); !piece.empty();) {
      const auto data = chunks.take(piece);
      if (!data) return std::string(data.error().kind.code);
      decoded += *data;
    }
  }
  const auto trailers = chunks.finish();
  if (!trailers) return std::string(trailers.error().kind.code);
  for (const http::Header& trailer : *trailers) decoded += trailer.value;
  return decoded;
}

TEST(AwsChunks, SignedChunksAndTheirTrailerDecodeHoweverTheyAreCutAndNotIfChanged) {
  const std::string body = fmt::format(
      "10000;chunk-signature=b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2\r\n{}"
      "\r\n"
      "400;chunk-signature=1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7\r\n{}"
      "\r\n"
      "0;chunk-signature=2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992\r\n"
      "x-amz-checksum-crc32c:sOO8/Q==\r\n"
      "x-amz-trailer-signature:"
      "d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n\r\n",
      std::string(65536, 'a'), std::string(1024, 'a'));
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    ASSERT_TRUE(decode_example(body, seed) == std::string(66560, 'a') + "sOO8/Q==") << seed;
  }
  for (const std::size_t at : {std::size_t{1000}, body.find("sOO8")}) {
    EXPECT_EQ(decode_example(std::string(body).replace(at, 1, "b"), 1), "SignatureDoesNotMatch");
  }
  EXPECT_EQ(decode_example(body.substr(0, body.find("400;")), 1), "IncompleteBody");
  EXPECT_EQ(decode_example(body + "more", 1), "IncompleteBody");
}

TEST(S3Digest, EachCrcHasItsCheckValueWhenTakenInPieces) {
  for (const auto& [algorithm, value] :
       {std::pair("crc32", "cbf43926"), std::pair("crc32c", "e3069283"),
        std::pair("crc64nvme", "ae8b14860a799888")}) {
    const auto digest = Digest::start(algorithm);
    for (const char* piece : {"1234", "", "56789"}) digest->add(piece);
    EXPECT_EQ(access::to_hex(digest->finish()), value);
  }
}

TEST(S3Xml, AnyKeyThatIsWrittenIsReadBack) {
  const std::vector<std::string> pieces{"<",  ">",  "&",    "\"", " ",   "\r",
                                        "\n", "\t", "\x01", "é",  "]]>", "&#0;"};
  Random random(1);
  for (int run = 0; run < 500; ++run) {
    std::string key;
    for (std::size_t left = 1 + random.below(6); left > 0; --left)
      key += pieces[random.below(pieces.size())];
    const auto read = parse_deletion(Xml("Delete").add(Xml("Object").add("Key", key)).document());
    ASSERT_TRUE(read && read->targets.at(0).key == key) << "seed 1, run " << run;
  }
}

TEST(S3Xml, ADocumentThatCouldNameTheWrongThingIsRefused) {
  for (const char* document :
       {"", "<Delete>", "<Other/>", "<Delete/>", "<Delete><Object/></Delete>",
        "<Delete><Object><Key>a&#0;b</Key></Object></Delete>",
        "<Delete><Object><Key>a&#x100000000;b</Key></Object></Delete>"}) {
    EXPECT_EQ(parse_deletion(document).error().kind, malformed_xml) << document;
  }
  const auto with_number = [](std::string_view number) {
    const Xml part = Xml("Part").add("PartNumber", number).add_etag("e");
    return parse_completion(Xml("CompleteMultipartUpload").add(part).document());
  };
  EXPECT_EQ(with_number("10000")->at(0).etag(), "e");
  EXPECT_EQ(with_number("4294967297").error().kind, invalid_part);
  EXPECT_EQ(with_number("-1").error().kind, malformed_xml);
}

Task<Outcome<Xml>> fail_once_released(const bool& released) {
  while (!released) co_await net::sleep_for(Seconds(0.001));
  co_return Fault(invalid_part, "late");
}

Task<Result<std::string>> read_patient_answer(net::Loop& loop) {
  bool released = false;
  auto answer = co_await answer_patiently(loop, "id", fail_once_released(released), Seconds(0.001));
  std::string body = std::to_string(answer->status);
  while (true) {
    const auto pieces = co_await answer->stream->next();
    if (pieces->empty()) co_return body;
    body += pieces->front().bytes()->view();
    released = body.ends_with("  ");
  }
}

TEST(S3Patience, SlowWorkSendsSpacesAfterTheDeclarationAndThenItsError) {
  net::Loop loop;
  EXPECT_THAT(test::must(loop.finish(read_patient_answer(loop))),
              ::testing::MatchesRegex("200<\\?xml [^>]*>\n  +<Error><Code>InvalidPart<.*"));
}

}  // namespace
}  // namespace millrace::s3
