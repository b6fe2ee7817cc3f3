#include "millrace/client/s3/call.h"
#include "millrace/client/s3/xml.h"
#include "millrace/common/access/s3_signature.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/objects.h"

namespace millrace::s3 {
namespace {

Outcome<std::uint32_t> count_in(const Call& call, std::string_view name, std::uint32_t otherwise,
                                std::uint32_t most = records::max_listed) {
  if (call.parameter(name).empty()) return otherwise;
  const auto count = parse_count(call.parameter(name));
  if (!count) return Fault(invalid_argument, fmt::format("{} is not a whole number", name));
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(*count, most));
}

// What all the listings of a bucket have in common.
class Listing {
 public:
  Listing(const Call& call, std::string_view root) : document(root), call_(call) {}

  Outcome<std::uint32_t> begin(std::string_view limit_name) {
    const std::string encoding = call_.parameter("encoding-type");
    encodes_ = encoding == "url";
    if (encodes_) document.add("EncodingType", encoding);
    if (!encodes_ && !encoding.empty()) return Fault(invalid_argument, "encoding-type is not url");
    return count_in(call_, limit_name, records::max_listed);
  }

  // Adds all but the objects, the prefix and the markers.
  Task<Outcome<proto::ListObjectsReply>> fetch(std::string after) {
    const auto limit = begin("max-keys");
    if (!limit) co_return limit.error();
    proto::ListObjectsRequest request;
    request.set_bucket(call_.name.bucket);
    request.set_prefix(call_.parameter("prefix"));
    request.set_delimiter(call_.parameter("delimiter"));
    request.set_after(std::move(after));
    request.set_limit(*limit);
    auto page = co_await call_.store.list(request);
    if (!page) co_return page;
    document.add("Name", request.bucket()).add("MaxKeys", *limit);
    if (!request.delimiter().empty()) document.add("Delimiter", shown(request.delimiter()));
    document.add_flag("IsTruncated", !page->next_after().empty());
    for (const std::string& prefix : page->common_prefixes()) {
      document.add(Xml("CommonPrefixes").add("Prefix", shown(prefix)));
    }
    co_return page;
  }

  [[nodiscard]] std::string shown(const std::string& key) const {
    if (!encodes_) return key;
    std::string encoded;
    for (const std::string_view part : split(key, '/')) encoded += http::percent_encode(part) + "/";
    encoded.pop_back();
    return encoded;
  }

  void echo(std::string_view element, std::string_view parameter) {
    document.add(element, shown(call_.parameter(parameter)));
  }

  [[nodiscard]] Xml entry(std::string_view element, const proto::ObjectSummary& object) const {
    return Xml(element)
        .add("Key", shown(object.key()))
        .add_time("LastModified", object.modified_unix_ms())
        .add_etag(object.etag())
        .add("Size", object.size())
        .add("StorageClass", "STANDARD");
  }

  Xml document;

 private:
  const Call& call_;
  bool encodes_ = false;
};

}  // namespace

Answer list_objects(const Call& call) {
  Listing listing(call, "ListBucketResult");
  const auto page = co_await listing.fetch(call.parameter("marker"));
  if (!page) co_return page.error();
  listing.document.add("Prefix", call.parameter("prefix"));  // Clients do not decode this one.
  listing.echo("Marker", "marker");
  if (!page->next_after().empty()) {
    listing.document.add("NextMarker", listing.shown(page->next_after()));
  }
  for (const auto& object : page->objects()) {
    listing.document.add(listing.entry("Contents", object).add_owner());
  }
  co_return listing.document.response();
}

Answer list_objects_v2(const Call& call) {
  const auto token = call.request.parameter("continuation-token");
  const auto resumed = bytes_from_hex(token.value_or(""));
  if (!resumed) co_return Fault(invalid_argument, "that continuation token is not from a listing");
  Listing listing(call, "ListBucketResult");
  std::string after = resumed->empty() ? call.parameter("start-after") : *resumed;
  const auto page = co_await listing.fetch(std::move(after));
  if (!page) co_return page.error();
  listing.echo("Prefix", "prefix");
  if (call.request.parameter("start-after")) listing.echo("StartAfter", "start-after");
  if (token) listing.document.add("ContinuationToken", *token);
  if (!page->next_after().empty()) {
    listing.document.add("NextContinuationToken", access::to_hex(page->next_after()));
  }
  listing.document.add("KeyCount", page->objects_size() + page->common_prefixes_size());
  for (const auto& object : page->objects()) {
    Xml entry = listing.entry("Contents", object);
    listing.document.add(call.parameter("fetch-owner") == "true" ? entry.add_owner() : entry);
  }
  co_return listing.document.response();
}

// Each object has the one version null.
Answer list_object_versions(const Call& call) {
  Listing listing(call, "ListVersionsResult");
  const auto page = co_await listing.fetch(call.parameter("key-marker"));
  if (!page) co_return page.error();
  listing.echo("Prefix", "prefix");
  listing.echo("KeyMarker", "key-marker");
  listing.echo("VersionIdMarker", "version-id-marker");
  if (!page->next_after().empty()) {
    listing.document.add("NextKeyMarker", listing.shown(page->next_after()))
        .add("NextVersionIdMarker", "null");
  }
  for (const auto& object : page->objects()) {
    listing.document.add(listing.entry("Version", object)
                             .add("VersionId", "null")
                             .add_flag("IsLatest", true)
                             .add_owner());
  }
  co_return listing.document.response();
}

Answer list_multipart_uploads(const Call& call) {
  if (!call.parameter("delimiter").empty()) {
    co_return Fault(not_implemented, "multipart uploads cannot be listed with a delimiter");
  }
  Listing listing(call, "ListMultipartUploadsResult");
  const auto limit = listing.begin("max-uploads");
  if (!limit) co_return limit.error();
  proto::ListMultipartsRequest request;
  request.set_bucket(call.name.bucket);
  request.set_prefix(call.parameter("prefix"));
  request.set_after_key(call.parameter("key-marker"));
  request.set_after_id(call.parameter("upload-id-marker"));
  request.set_limit(*limit);
  const auto page = co_await call.store.list_multiparts(request);
  if (!page) co_return page.error();
  Xml& document = listing.document;
  const bool truncated = page->more() && *limit > 0;
  document.add("Bucket", request.bucket()).add("MaxUploads", *limit);
  document.add_flag("IsTruncated", truncated);
  listing.echo("Prefix", "prefix");
  listing.echo("KeyMarker", "key-marker");
  listing.echo("UploadIdMarker", "upload-id-marker");
  if (truncated) {
    const proto::Multipart& last = *page->multiparts().rbegin();
    document.add("NextKeyMarker", listing.shown(last.key())).add("NextUploadIdMarker", last.id());
  }
  for (const proto::Multipart& each : page->multiparts()) {
    document.add(Xml("Upload")
                     .add("Key", listing.shown(each.key()))
                     .add("UploadId", each.id())
                     .add_time("Initiated", each.created_unix_ms())
                     .add("StorageClass", "STANDARD")
                     .add_owner("Initiator")
                     .add_owner());
  }
  co_return document.response();
}

Answer list_parts(const Call& call) {
  const auto limit = count_in(call, "max-parts", records::max_listed);
  const auto after = limit ? count_in(call, "part-number-marker", 0, records::max_parts) : limit;
  if (!after) co_return after.error();
  const auto found =
      co_await call.store.find_multipart(call.name, call.parameter("uploadId"), true);
  if (!found) co_return found.error();
  Xml document("ListPartsResult");
  document.add("Bucket", call.name.bucket).add("Key", call.name.key);
  document.add("UploadId", found->multipart().id()).add("StorageClass", "STANDARD");
  document.add("PartNumberMarker", *after)
      .add("MaxParts", *limit)
      .add_owner("Initiator")
      .add_owner();
  const auto& parts = found->parts();
  auto next = std::ranges::upper_bound(parts, *after, {}, &proto::ObjectSummary::part);
  std::uint32_t last = *after;
  for (std::uint32_t room = *limit; room > 0 && next != parts.end(); --room, ++next) {
    document.add(Xml("Part")
                     .add("PartNumber", last = next->part())
                     .add_time("LastModified", next->modified_unix_ms())
                     .add_etag(next->etag())
                     .add("Size", next->size())
                     .add_checksum(next->checksum()));
  }
  document.add("NextPartNumberMarker", last);
  co_return document.add_flag("IsTruncated", *limit > 0 && next != parts.end()).response();
}

}  // namespace millrace::s3
