#include "millrace/coordinator/objects/buckets.h"

#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/object_methods.h"
#include "millrace/common/records/objects.h"
#include "millrace/common/records/records.h"
#include "millrace/coordinator/objects/listing.h"

namespace millrace::coordinator {
namespace {

using Reply = Task<Result<proto::Empty>>;

constexpr Seconds longest_multipart_silence = std::chrono::days(7);
constexpr Seconds between_collections{1};

}  // namespace

Buckets::Buckets(net::Loop& loop, Catalog& catalog, rpc::Server& server) : catalog_(catalog) {
  handle_buckets(server);
  handle_multiparts(server);
  loop.spawn(keep_collecting());
}

void Buckets::handle_buckets(rpc::Server& server) {
  server.handle(proto::create_bucket, [this](proto::Bucket& bucket, auto&) -> Reply {
    const Status named = records::check_bucket_name(bucket.name());
    if (!named) co_return named.error();
    bucket.set_created_unix_ms(to_unix_ms(wall_now()));
    co_return rpc::as_reply(co_await catalog_.add_bucket(bucket));
  });
  server.handle(proto::delete_bucket, [this](const proto::Bucket& bucket, auto&) -> Reply {
    Status status = co_await catalog_.remove_bucket(bucket.name());
    if (status) status = co_await end_abandoned_uploads();
    co_return rpc::as_reply(status);
  });
  server.handle(proto::list_buckets, [this](const auto&, auto&) {
    proto::ListBucketsReply reply;
    for (const auto& [name, bucket] : catalog_.buckets()) *reply.add_buckets() = bucket;
    return reply;
  });
  server.handle(proto::list_objects, [this](auto& request, auto&) {
    using Page = Result<proto::ListObjectsReply>;
    const Status found = catalog_.check_bucket(request.bucket());
    return found ? Page(list_objects(catalog_.videos(), request)) : Page(found.error());
  });
}

void Buckets::handle_multiparts(rpc::Server& server) {
  server.handle(proto::begin_multipart, [this](proto::Multipart& multipart, auto&) -> Reply {
    if (const Status named = records::check_key(multipart.key()); !named) co_return named.error();
    multipart.set_created_unix_ms(to_unix_ms(wall_now()));
    co_return rpc::as_reply(co_await catalog_.add_multipart(multipart));
  });
  server.handle(proto::abort_multipart, [this](const proto::Multipart& multipart, auto&) -> Reply {
    co_return rpc::as_reply(co_await catalog_.remove_multipart(multipart.id()));
  });
  server.handle(proto::find_multipart, [this](auto& request, auto&) { return find(request); });
  server.handle(proto::list_multiparts, [this](auto& request, auto&) {
    using Page = Result<proto::ListMultipartsReply>;
    const Status found = catalog_.check_bucket(request.bucket());
    return found ? Page(list_multiparts(catalog_.multiparts(), request)) : Page(found.error());
  });
}

Result<proto::FindMultipartReply> Buckets::find(const proto::FindMultipartRequest& request) const {
  if (const Status open = catalog_.check_multipart(request.id()); !open) return open.error();
  proto::FindMultipartReply reply;
  *reply.mutable_multipart() = catalog_.multiparts().at(request.id());
  if (!request.with_parts()) return reply;
  for (const auto& [name, part] : catalog_.videos_under(records::parts_prefix(request.id()))) {
    *reply.add_parts() = records::summary_of(part);
  }
  return reply;
}

bool Buckets::is_abandoned(const proto::Multipart& multipart) const {
  if (!catalog_.buckets().contains(multipart.bucket())) return true;
  const std::int64_t long_ago = to_unix_ms(wall_now() - longest_multipart_silence);
  if (multipart.created_unix_ms() > long_ago) return false;
  return std::ranges::none_of(catalog_.videos_under(records::parts_prefix(multipart.id())),
                              [&](auto& part) { return part.second.created_unix_ms() > long_ago; });
}

Task<Status> Buckets::end_abandoned_uploads() {
  std::vector<std::string> abandoned;
  for (const auto& [id, multipart] : catalog_.multiparts()) {
    if (!is_abandoned(multipart)) continue;
    log::info("giving up a multipart upload of {}", quote(multipart.key()));
    abandoned.push_back(id);
  }
  for (const std::string& id : abandoned) {
    if (Status ended = co_await catalog_.remove_multipart(id); !ended) co_return ended;
  }
  co_return Status();
}

// It looks at one part of each upload that is still open.
Task<Status> Buckets::remove_orphaned_parts() {
  for (std::string after(records::part_mark);;) {
    const auto next = catalog_.videos().upper_bound(after);
    if (next == catalog_.videos().end() || !records::is_part(next->second)) co_return Status();
    const std::string multipart = next->second.object().multipart();
    after = next->first;
    if (catalog_.multiparts().contains(multipart)) {
      after = std::max(after, records::part_name(multipart, records::max_parts));
      continue;
    }
    Status removed = co_await catalog_.remove_video(records::upload_of(next->second));
    if (!removed) co_return removed;
  }
}

Task<> Buckets::keep_collecting() {
  while (true) {
    co_await net::sleep_for(between_collections);
    if (catalog_.needs_recovery()) continue;  // The record of a bucket may yet come back.
    Status status = co_await end_abandoned_uploads();
    if (status) status = co_await remove_orphaned_parts();
    if (!status) log::warning("cannot remove the parts of an upload: {}", status.error().message);
  }
}

}  // namespace millrace::coordinator
