#include "millrace/client/s3/signature.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "millrace/client/s3/digest.h"
#include "millrace/client/s3/xml.h"
#include "millrace/common/access/s3_signature.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"

namespace millrace::s3 {
namespace {

constexpr std::string_view v4_algorithm = "AWS4-HMAC-SHA256";
constexpr const char* timestamp_format = "%Y%m%dT%H%M%SZ";
constexpr Seconds most_skew = std::chrono::minutes(15);
constexpr Seconds longest_presigned = std::chrono::days(7);

// What Version 4 has in both its forms.
struct V4Fields {
  std::string credential;
  std::string signed_headers;
  std::string signature;
  std::string timestamp;
  std::string payload_hash;
  FaultKind malformed;
};

std::optional<std::int64_t> parse_time(const std::string& text, const char* format) {
  std::tm parts{};
  const char* end = ::strptime(text.c_str(), format, &parts);
  if (end != text.data() + text.size()) return std::nullopt;
  return ::timegm(&parts);
}

std::string canonical_path(const http::Request& request) {
  std::string path;
  for (const std::string& segment : request.path) path += "/" + http::percent_encode(segment);
  return path.empty() ? "/" : path;
}

std::string canonical_query(const http::Request& request) {
  std::multiset<std::pair<std::string, std::string>> sorted;
  for (const auto& [name, value] : parameters_of(request)) {
    if (name == "X-Amz-Signature") continue;
    sorted.emplace(http::percent_encode(name), http::percent_encode(value));
  }
  std::string query;
  for (const auto& [name, value] : sorted) {
    query += fmt::format("{}{}={}", query.empty() ? "" : "&", name, value);
  }
  return query;
}

// Its lines joined by commas, each with runs of blanks made one space.
std::string canonical_value(const http::Request& request, std::string_view name) {
  std::vector<std::string> lines;
  for (const http::Header& header : request.headers) {
    if (header.name != name) continue;
    std::string value = header.value;
    std::ranges::replace(value, '\t', ' ');
    std::vector<std::string_view> words = split(value, ' ');
    std::erase(words, "");
    lines.push_back(fmt::to_string(fmt::join(words, " ")));
  }
  return fmt::to_string(fmt::join(lines, ","));
}

// An unsigned x-amz-copy-source, for one, would let the holder of a URL copy any object.
Outcome<> check_coverage(const http::Request& request, const std::vector<std::string_view>& names) {
  for (const http::Header& header : request.headers) {
    const bool matters = header.name == "host" || (header.name.starts_with("x-amz-") &&
                                                   header.name != "x-amz-content-sha256");
    if (matters && std::ranges::count(names, header.name) == 0) {
      return Fault(access_denied, fmt::format("the header {} is not signed", quote(header.name)));
    }
  }
  return {};
}

Outcome<Claim> v4_claim(const http::Request& request, const V4Fields& fields) {
  const std::vector<std::string_view> scope = split(fields.credential, '/');
  if (scope.size() != 5 || scope[1] != fields.timestamp.substr(0, 8) || scope[3] != "s3" ||
      scope[4] != "aws4_request" || fields.signature.empty() || fields.signed_headers.empty()) {
    return Fault(fields.malformed,
                 "give signed headers, a signature, and the credential "
                 "KEY/DATE/REGION/s3/aws4_request with the request's date");
  }
  const std::vector<std::string_view> names = split(fields.signed_headers, ';');
  if (std::set(names.begin(), names.end()).size() < names.size()) {
    return Fault(fields.malformed, "a signed header is named twice");
  }
  if (const auto covered = check_coverage(request, names); !covered) return covered.error();
  std::string headers;
  for (const std::string_view name : names) {
    headers += fmt::format("{}:{}\n", name, canonical_value(request, name));
  }
  const std::string canonical =
      fmt::format("{}\n{}\n{}\n{}\n{}\n{}", request.method, canonical_path(request),
                  canonical_query(request), headers, fields.signed_headers, fields.payload_hash);
  Claim claim{{}, fields.timestamp, fields.payload_hash};
  claim.signature.set_key_id(std::string(scope[0]));
  claim.signature.set_scope(fields.credential.substr(scope[0].size() + 1));
  claim.signature.set_string_to_sign(fmt::format("{}\n{}\n{}\n{}", v4_algorithm, fields.timestamp,
                                                 claim.signature.scope(),
                                                 access::to_hex(Digest::of("sha256", canonical))));
  claim.signature.set_signature(fields.signature);
  return claim;
}

Outcome<Claim> claim_in_header(const http::Request& request, std::string_view header, Seconds now) {
  if (!header.starts_with(std::string(v4_algorithm) + " ")) {
    return Fault(invalid_request, fmt::format("sign the request with {}", v4_algorithm));
  }
  std::map<std::string_view, std::string> given;
  for (const std::string_view field : split(header.substr(v4_algorithm.size()), ',')) {
    const std::size_t mark = std::min(field.find('='), field.size());
    given[trim(field.substr(0, mark))] = trim(field.substr(std::min(mark + 1, field.size())));
  }
  const auto stamped = request.header("x-amz-date");
  const auto sent = stamped ? parse_time(*stamped, timestamp_format)
                            : parse_http_date(request.header("date").value_or(""));
  if (!sent) return Fault(access_denied, "a signed request needs a valid x-amz-date or Date");
  if (std::chrono::abs(std::chrono::seconds(*sent) - now) > most_skew) {
    return Fault(time_too_skewed, "the request's time is more than 15 minutes from the server's");
  }
  std::string timestamp = format_moment(std::chrono::seconds(*sent));
  std::erase_if(timestamp, [](char letter) { return letter == '-' || letter == ':'; });
  // Without that header, only an empty body will match.
  const std::string payload_hash =
      request.header("x-amz-content-sha256").value_or(access::to_hex(Digest::of("sha256", "")));
  return v4_claim(request, {given["Credential"], given["SignedHeaders"], given["Signature"],
                            timestamp, payload_hash, malformed_header});
}

Outcome<Claim> v4_claim_in_query(const http::Request& request, Seconds now) {
  const auto given = [&](std::string_view name) { return request.parameter(name).value_or(""); };
  const auto sent = parse_time(given("X-Amz-Date"), timestamp_format);
  const auto lifetime = parse_count(given("X-Amz-Expires"));
  if (given("X-Amz-Algorithm") != v4_algorithm || !sent || !lifetime ||
      Seconds(*lifetime) > longest_presigned) {
    return Fault(malformed_query, fmt::format("give the algorithm {}, X-Amz-Date, and an "
                                              "X-Amz-Expires of at most 7 days",
                                              v4_algorithm));
  }
  if (now + most_skew < Seconds(*sent)) return Fault(access_denied, "the URL is not valid yet");
  if (now > Seconds(*sent) + Seconds(*lifetime)) return Fault(access_denied, "the URL has expired");
  return v4_claim(
      request, {given("X-Amz-Credential"), given("X-Amz-SignedHeaders"), given("X-Amz-Signature"),
                given("X-Amz-Date"), std::string(unsigned_payload), malformed_query});
}

// Version 2 signs only the parameters that select an operation or change its response.
std::string v2_resource(const http::Request& request) {
  static const std::set<std::string> selectors{"acl",        "delete",    "location",
                                               "partNumber", "tagging",   "uploadId",
                                               "uploads",    "versionId", "versions"};
  std::multimap<std::string, std::string> sorted;
  for (const auto& [name, value] : parameters_of(request)) {
    if (selectors.contains(name) || name.starts_with("response-")) sorted.emplace(name, value);
  }
  std::string resource = canonical_path(request) + (request.path.size() == 1 ? "/" : "");
  for (char separator = '?'; const auto& [name, value] : sorted) {
    resource += std::exchange(separator, '&') + name + (value.empty() ? "" : "=" + value);
  }
  return resource;
}

Outcome<Claim> v2_claim_in_query(const http::Request& request, Seconds now) {
  const auto expiry = parse_count(request.parameter("Expires").value_or(""));
  if (!expiry || Seconds(*expiry) > now + longest_presigned + most_skew) {
    return Fault(access_denied, "the URL needs an Expires that is at most 7 days away");
  }
  if (now > Seconds(*expiry)) return Fault(access_denied, "the URL has expired");
  std::map<std::string, std::string> headers;
  for (const auto& [name, value] : request.headers) {
    if (!name.starts_with("x-amz-")) continue;
    const auto [line, is_first] = headers.try_emplace(name, value);
    if (!is_first) line->second += "," + value;
  }
  std::string text =
      fmt::format("{}\n{}\n{}\n{}\n", request.method, request.header("content-md5").value_or(""),
                  request.header("content-type").value_or(""), *expiry);
  for (const auto& [name, value] : headers) text += fmt::format("{}:{}\n", name, value);
  Claim claim{{}, "", std::string(unsigned_payload)};
  claim.signature.set_key_id(request.parameter("AWSAccessKeyId").value_or(""));
  claim.signature.set_string_to_sign(text + v2_resource(request));
  claim.signature.set_signature(request.parameter("Signature").value_or(""));
  return claim;
}

bool stands_for_a_header(std::string_view name) {
  const std::string lower = lower_case(name);
  return lower.starts_with("x-amz-") || lower == "content-type" || lower == "content-md5";
}

void add_headers_from_query(http::Request& request) {
  for (const auto& [name, value] : parameters_of(request)) {
    const std::string header = lower_case(name);
    if (stands_for_a_header(name) && !request.header(header)) {
      request.headers.push_back({header, value});
    }
  }
}

}  // namespace

Outcome<Claim> read_claim(http::Request& request, Seconds now) {
  if (const auto header = request.header("authorization")) {
    return claim_in_header(request, *header, now);
  }
  if (request.parameter("X-Amz-Algorithm")) {
    auto claim = v4_claim_in_query(request, now);
    add_headers_from_query(request);
    return claim;
  }
  if (!request.parameter("AWSAccessKeyId")) {
    return Fault(access_denied, "sign the request with a key from 'millrace keys create'");
  }
  add_headers_from_query(request);
  return v2_claim_in_query(request, now);
}

http::Headers parameters_of(const http::Request& request) {
  std::string spaced = request.query;
  std::ranges::replace(spaced, '+', ' ');
  const auto decoded = [](std::string_view text) {
    return http::percent_decode(text).value_or(std::string(text));
  };
  http::Headers parameters;
  for (const std::string_view pair : split(spaced, '&')) {
    if (pair.empty()) continue;
    const std::string_view name = pair.substr(0, pair.find('='));
    parameters.push_back(
        {decoded(name), decoded(pair.substr(std::min(name.size() + 1, pair.size())))});
  }
  return parameters;
}

bool is_presigning_parameter(std::string_view name) {
  return stands_for_a_header(name) || name == "AWSAccessKeyId" || name == "Expires" ||
         name == "Signature";
}

std::optional<std::int64_t> parse_http_date(const std::string& text) {
  return parse_time(text, "%a, %d %b %Y %H:%M:%S GMT");
}

}  // namespace millrace::s3
