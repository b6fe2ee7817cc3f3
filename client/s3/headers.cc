#include "millrace/client/s3/headers.h"

#include <fmt/format.h>

#include <map>

#include "millrace/client/s3/signature.h"
#include "millrace/client/s3/xml.h"
#include "millrace/common/base/text.h"

namespace millrace::s3 {
namespace {

constexpr std::string_view metadata_lead = "x-amz-meta-";
constexpr std::size_t max_metadata_bytes = 2 * kib;
constexpr std::size_t max_kept_header_bytes = 8 * kib;
constexpr std::array<std::string_view, 6> kept_headers{"cache-control",    "content-disposition",
                                                       "content-encoding", "content-language",
                                                       "content-type",     "expires"};

// aws-chunked describes the request, and not the object.
std::string without_framing(const std::string& encodings) {
  std::vector<std::string_view> kept = split(encodings, ',');
  std::erase_if(kept, [](std::string_view each) { return trim(each) == "aws-chunked"; });
  return std::string(trim(fmt::to_string(fmt::join(kept, ","))));
}

bool names_etag(std::string_view list, const std::string& etag) {
  return std::ranges::any_of(split(list, ','), [&](std::string_view each) {
    return trim(each) == "*" || without_quotes(each) == etag;
  });
}

}  // namespace

Outcome<proto::Object> details_in(const http::Request& request) {
  std::map<std::string, std::string> kept;
  for (const auto& [name, value] : request.headers) {
    if (!name.starts_with(metadata_lead) && std::ranges::count(kept_headers, name) == 0) continue;
    const auto [line, is_first] = kept.try_emplace(name, value);
    if (!is_first) line->second += "," + value;
  }
  proto::Object details;
  std::size_t metadata_bytes = 0;
  for (auto& [name, value] : kept) {
    if (name == "content-encoding") value = without_framing(value);
    if (name.starts_with(metadata_lead)) {
      metadata_bytes += name.size() - metadata_lead.size() + value.size();
    } else if (value.empty()) {
      continue;
    }
    proto::Object::Header& header = *details.add_headers();
    header.set_name(name);
    header.set_value(value);
  }
  if (metadata_bytes <= max_metadata_bytes && details.ByteSizeLong() <= max_kept_header_bytes) {
    return details;
  }
  return Fault(metadata_too_large,
               "an object keeps 2 KiB of metadata, and 8 KiB of headers in all");
}

http::Headers headers_of(const proto::Object& details, const http::Request& request) {
  std::map<std::string, std::string> values{{"content-type", "binary/octet-stream"}};
  for (const proto::Object::Header& header : details.headers())
    values[header.name()] = header.value();
  for (const std::string_view name : kept_headers) {
    const auto asked = request.parameter(fmt::format("response-{}", name));
    if (asked) values[std::string(name)] = *asked;
  }
  http::Headers headers;
  for (const auto& [name, value] : values) headers.push_back({name, value});
  return headers;
}

http::Header etag_header(const proto::ObjectSummary& object) {
  return {"ETag", '"' + object.etag() + '"'};
}

void add_checksum(const proto::Checksum& checksum, http::Headers& headers) {
  if (checksum.value().empty()) return;
  const bool of_parts = checksum.value().find('-') != std::string::npos;
  headers.push_back({"x-amz-checksum-" + checksum.algorithm(), checksum.value()});
  headers.push_back({"x-amz-checksum-type", of_parts ? "COMPOSITE" : "FULL_OBJECT"});
}

Verdict judge_read(const http::Request& request, const std::string& lead,
                   const proto::ObjectSummary& object) {
  const std::int64_t modified = object.modified_unix_ms() / 1000;
  const auto date = [&](const char* name) {
    return parse_http_date(request.header(lead + name).value_or(""));
  };
  const auto required = request.header(lead + "if-match");
  if (required ? !names_etag(*required, object.etag())
               : modified > date("if-unmodified-since").value_or(modified)) {
    return Verdict::failed;
  }
  const auto held = request.header(lead + "if-none-match");
  const bool is_held = held ? names_etag(*held, object.etag())
                            : modified <= date("if-modified-since").value_or(modified - 1);
  return is_held ? Verdict::not_modified : Verdict::holds;
}

Outcome<proto::WriteCondition> write_condition_in(const http::Request& request) {
  proto::WriteCondition condition;
  if (const auto absent = request.header("if-none-match")) {
    if (without_quotes(*absent) != "*") {
      return Fault(not_implemented, "a write's If-None-Match can only be *");
    }
    condition.set_absent(true);
  }
  if (const auto etag = request.header("if-match")) {
    condition.set_etag(std::string(without_quotes(*etag)));
  }
  return condition;
}

}  // namespace millrace::s3
