#include "millrace/client/s3/call.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/objects.h"

namespace millrace::s3 {
namespace {

enum class Level { service, bucket, object };

struct Route {
  std::string_view method;
  Level level;
  std::string_view selector;  // The parameter that it needs, if any.
  std::string_view optional;  // The others that it takes, with spaces between them.
  Operation* operation;
  Operation* with_copy_source = nullptr;
};

constexpr std::string_view for_reads =
    "versionId response-cache-control response-content-disposition response-content-encoding "
    "response-content-language response-content-type response-expires";

// A request with any other parameter is refused, so that `PUT ?acl` is never taken for a put.
constexpr auto routes = std::to_array<Route>({
    {"GET", Level::service, "", "", list_buckets},
    {"PUT", Level::bucket, "", "", create_bucket},
    {"HEAD", Level::bucket, "", "", head_bucket},
    {"DELETE", Level::bucket, "", "", delete_bucket},
    {"GET", Level::bucket, "location", "", get_bucket_location},
    {"GET", Level::bucket, "", "prefix delimiter encoding-type max-keys marker", list_objects},
    {"GET", Level::bucket, "list-type",
     "prefix delimiter encoding-type max-keys start-after continuation-token fetch-owner",
     list_objects_v2},
    {"GET", Level::bucket, "versions",
     "prefix delimiter encoding-type max-keys key-marker version-id-marker", list_object_versions},
    {"GET", Level::bucket, "uploads",
     "prefix delimiter encoding-type max-uploads key-marker upload-id-marker",
     list_multipart_uploads},
    {"POST", Level::bucket, "delete", "", delete_objects},
    {"PUT", Level::object, "", "", put_object, copy_object},
    {"GET", Level::object, "", for_reads, get_object},
    {"HEAD", Level::object, "", for_reads, get_object},
    {"GET", Level::object, "tagging", "versionId", get_object_tagging},
    {"DELETE", Level::object, "", "versionId", delete_object},
    {"POST", Level::object, "uploads", "", create_multipart_upload},
    {"PUT", Level::object, "uploadId", "partNumber", upload_part, upload_part_copy},
    {"GET", Level::object, "uploadId", "max-parts part-number-marker", list_parts},
    {"POST", Level::object, "uploadId", "", complete_multipart_upload},
    {"DELETE", Level::object, "uploadId", "", abort_multipart_upload},
});

Outcome<Operation*> find_operation(const http::Request& request, Level level) {
  http::Headers given = parameters_of(request);
  std::erase_if(given, [](const http::Header& each) {
    return each.name == "x-id" || is_presigning_parameter(each.name);
  });
  for (const auto& [name, value] : given) {
    if (!is_utf8(value)) return Fault(invalid_argument, quote(name) + " is not UTF-8 text");
    if (name == "versionId" && value != "null") {
      return Fault(invalid_argument, "an object has only the version null");
    }
  }
  for (const Route& route : routes) {
    if (route.method != request.method || route.level != level) continue;
    const auto is_taken = [&](const http::Header& each) {
      return each.name == route.selector ||
             std::ranges::count(split(route.optional, ' '), each.name) > 0;
    };
    const bool selected = route.selector.empty() || request.parameter(route.selector);
    if (!selected || !std::ranges::all_of(given, is_taken)) continue;
    const bool copies = route.with_copy_source != nullptr && request.header("x-amz-copy-source");
    return copies ? route.with_copy_source : route.operation;
  }
  return Fault(not_implemented, fmt::format("Millrace does not offer this {} with the query {}",
                                            request.method, quote(request.query)));
}

// To ignore one of these would promise what is not kept.
Outcome<> check_headers(const http::Request& request) {
  struct Feature {
    std::string_view prefix;
    std::string_view harmless{};  // Values that ask for nothing, with spaces between them.
  };
  static constexpr auto features = std::to_array<Feature>({
      {"x-amz-acl", "private bucket-owner-full-control"},
      {"x-amz-bucket-object-lock-enabled", "false False"},
      {"x-amz-copy-source-server-side-encryption"},
      {"x-amz-grant-"},
      {"x-amz-if-match-"},
      {"x-amz-object-lock-"},
      {"x-amz-server-side-encryption"},
      {"x-amz-storage-class", "STANDARD"},
      {"x-amz-tagging", "COPY REPLACE"},  // Those of x-amz-tagging-directive.
      {"x-amz-website-redirect-location"},
      {"x-amz-write-offset-bytes"},
  });
  for (const http::Header& header : request.headers) {
    const bool is_offered = std::ranges::all_of(features, [&](const Feature& feature) {
      return !header.name.starts_with(feature.prefix) || header.value.empty() ||
             std::ranges::count(split(feature.harmless, ' '), header.value) > 0;
    });
    if (is_offered && (request.method != "DELETE" || header.name != "if-match")) continue;
    return Fault(not_implemented,
                 fmt::format("Millrace does not offer {}: {}", header.name, quote(header.value)));
  }
  return {};
}

Outcome<> check_rights(const Call& call, Level level) {
  if (!call.request.reads() && call.key.read_only()) {
    return Fault(access_denied, fmt::format("the key {} can only read", quote(call.key.name())));
  }
  if (!call.request.reads() && !call.store.can_write()) {
    return Fault(access_denied,
                 "this gateway has only the read token; writes need the write token");
  }
  if (level == Level::service) return {};
  auto allowed = check_access(call, call.name);
  const bool creates = level == Level::bucket && call.request.method == "PUT";
  if (allowed || !creates || allowed.error().kind != no_such_bucket) return allowed;
  return Fault(invalid_bucket_name, allowed.error().message);
}

ObjectName name_in(const std::vector<std::string>& path) {
  ObjectName name;
  if (!path.empty()) name.bucket = path[0];
  for (std::size_t i = 1; i < path.size(); ++i) name.key += (i > 1 ? "/" : "") + path[i];
  return name;
}

}  // namespace

Outcome<> check_access(const Call& call, const ObjectName& name) {
  if (!call.key.bucket().empty() && call.key.bucket() != name.bucket) {
    return Fault(access_denied, fmt::format("the key {} opens only the bucket {}",
                                            quote(call.key.name()), quote(call.key.bucket())));
  }
  if (const Status named = records::check_bucket_name(name.bucket); !named) {
    return Fault(no_such_bucket, named.error().message);
  }
  const Status named = name.key.empty() ? Status() : records::check_key(name.key);
  if (named) return {};
  return Fault(name.key.size() > records::max_key_bytes ? key_too_long : invalid_argument,
               named.error().message);
}

Answer dispatch(Call call) {
  auto claim = read_claim(call.request, wall_now());
  if (!claim) co_return claim.error();
  auto key = co_await call.store.authenticate(claim->signature);
  if (!key) co_return key.error();
  call.claim = std::move(*claim);
  call.key = std::move(*key);
  call.name = name_in(call.request.path);

  Level level = call.name.key.empty() ? Level::bucket : Level::object;
  if (call.request.path.empty()) level = Level::service;
  const auto operation = find_operation(call.request, level);
  if (!operation) co_return operation.error();
  auto allowed = check_rights(call, level);
  if (allowed) allowed = check_headers(call.request);
  if (!allowed) co_return allowed.error();
  co_return co_await (*operation)(call);
}

}  // namespace millrace::s3
