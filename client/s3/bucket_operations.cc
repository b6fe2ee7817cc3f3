#include "millrace/client/s3/payload.h"
#include "millrace/client/s3/xml.h"

namespace millrace::s3 {

Answer list_buckets(const Call& call) {
  const auto all = co_await call.store.list_buckets();
  if (!all) co_return all.error();
  Xml buckets("Buckets");
  for (const proto::Bucket& bucket : all->buckets()) {
    if (!call.key.bucket().empty() && call.key.bucket() != bucket.name()) continue;
    buckets.add(Xml("Bucket")
                    .add("Name", bucket.name())
                    .add_time("CreationDate", bucket.created_unix_ms()));
  }
  co_return Xml("ListAllMyBucketsResult").add_owner().add(buckets).response();
}

// Its body can name a region, and any will do.
Answer create_bucket(const Call& call) {
  if (const auto body = co_await read_document(call); !body) co_return body.error();
  const auto created = co_await call.store.create_bucket(call.name.bucket);
  if (!created) co_return created.error();
  co_return http::Response{.headers = {{"Location", "/" + call.name.bucket}}};
}

Answer head_bucket(const Call& call) {
  const auto found = co_await call.store.check_bucket(call.name.bucket);
  if (!found) co_return found.error();
  co_return http::Response();
}

Answer delete_bucket(const Call& call) {
  const auto deleted = co_await call.store.delete_bucket(call.name.bucket);
  if (!deleted) co_return deleted.error();
  co_return http::Response{.status = 204};
}

// An empty one stands for us-east-1.
Answer get_bucket_location(const Call& call) {
  const auto found = co_await call.store.check_bucket(call.name.bucket);
  if (!found) co_return found.error();
  co_return Xml("LocationConstraint").response();
}

}  // namespace millrace::s3
