#include "millrace/client/storage/upload.h"

#include "millrace/client/storage/division.h"
#include "millrace/common/base/text.h"
#include "millrace/common/net/task_group.h"
#include "millrace/common/records/redundancy.h"

namespace millrace::storage {
namespace {

using cluster::Cluster;
using records::StripeLayout;

constexpr std::size_t max_failed_servers = 3;
constexpr std::uint64_t max_repeatable_bytes = 8 * mib;  // The size of the AWS tools' parts.
constexpr Seconds renewal_interval{1};
constexpr Seconds wait_for_the_coordinator{10};

proto::BeginUploadRequest request_for(const Upload& upload, const proto::Part& part, Code code,
                                      const StripeLayout& layout, std::span<const ServerId> avoid) {
  proto::BeginUploadRequest request;
  request.mutable_video()->set_name(upload.name);
  request.mutable_video()->set_raw(upload.raw);
  request.mutable_video()->set_replaces(upload.replace);
  if (upload.object != nullptr) *request.mutable_video()->mutable_object() = *upload.object;
  proto::Copy& copy = *request.mutable_video()->add_copies();
  records::set_code(copy, code);
  copy.mutable_shards()->Add(upload.shards.begin(), upload.shards.end());
  set_measures(layout, *request.mutable_video());
  request.set_divisible(upload.shards.empty());
  if (part.number() > 0) {
    *request.mutable_video()->mutable_part() = part;
    request.mutable_video()->set_size(part.offset() + request.video().size());
  }
  for (const ServerId server : avoid) request.add_avoid(number_of(server));
  return request;
}

// Returns the video as the coordinator would store it now, with its code and its wanted code.
Task<Result<proto::Video>> rehearse(Cluster& cluster, const Upload& upload,
                                    const Division& division, std::vector<ServerId> avoid) {
  const Code code = upload.code.value_or(Code());
  if (const Status valid = check_code(code); !valid) co_return valid.error();
  const auto layout = StripeLayout::of(division.rest(), code);
  if (!layout) co_return layout.error();
  proto::BeginUploadRequest request = request_for(upload, division.next(), code, *layout, avoid);
  request.set_only_check(true);
  request.set_choose_code(!upload.code);
  const auto checked = co_await cluster.ask(proto::begin_upload, request);
  if (!checked) co_return checked.error();
  co_return checked->video();
}

struct PlacedUpload {
  proto::Video video;
  StripeLayout layout;  // Of all that is left to store, under the video's code.
};

// The coordinator begins at once if it would choose the code that is offered, and otherwise names
// the one that it would choose.
Task<Result<PlacedUpload>> place_upload(Cluster& cluster, const Upload& upload,
                                        const Division& division,
                                        const std::vector<ServerId>& avoid) {
  Code code = upload.code.value_or(upload.likely_code);
  for (std::optional<Code> wanted = upload.code;;) {
    auto layout = StripeLayout::of(division.rest(), code);
    if (!layout) co_return layout.error();
    proto::BeginUploadRequest request = request_for(upload, division.next(), code, *layout, avoid);
    request.set_choose_code(!wanted);
    if (wanted) records::set_wanted_code(*request.mutable_video(), *wanted);
    const auto reply = co_await cluster.ask(proto::begin_upload, request);
    if (!reply) co_return reply.error();
    if (wanted || reply->video().copies(0).upload() != 0) {
      PlacedUpload placed{reply->video(), std::move(*layout)};
      co_return placed;
    }
    code = records::code_of(reply->video().copies(0));
    wanted = records::wanted_code(reply->video());
  }
}

// Waiting for a slow server is better than a put that loses all its parity.
Task<bool> can_do_without(Cluster& cluster, const Upload& upload, const Division& division,
                          std::vector<ServerId> avoid, ServerId server) {
  avoid.push_back(server);
  if (division.is_stream() || !upload.shards.empty() || avoid.size() > max_failed_servers)
    co_return false;
  const auto video = co_await rehearse(cluster, upload, division, std::move(avoid));
  co_return video && (upload.code || video->copies(0).parity_chunks() > 0);
}

Task<> keep_renewing(Cluster& cluster, UploadId upload) {
  proto::UploadRequest request;
  request.set_upload(number_of(upload));
  while (true) {
    co_await net::sleep_for(renewal_interval);
    static_cast<void>(co_await cluster.ask(proto::renew_upload, request));  // The commit will tell.
  }
}

Task<Result<proto::Video>> commit(Cluster& cluster, const Upload& upload, const proto::Video& video,
                                  Bytes manifest) {
  proto::CommitUploadRequest request;
  request.set_upload(number_of(records::upload_of(video)));
  request.set_name(video.name());
  *request.mutable_sealed() = video;
  if (!records::is_hidden_part(video)) *request.mutable_condition() = upload.condition;
  const rpc::CallOptions options{.payload = {manifest}};
  // All the work is done, and a commit can be repeated, so it is worth sitting out a restart.
  for (const Seconds until = steady_now() + wait_for_the_coordinator;;) {
    const auto reply = co_await cluster.ask(proto::commit_upload, request, options);
    if (reply) co_return reply->video();
    if (reply.error().code != ErrorCode::unavailable) co_return reply.error();
    if (steady_now() > until) {
      if (records::is_hidden_part(video)) co_return reply.error();
      co_return reply.error().within("it is not known whether the video was stored");
    }
    co_await net::sleep_for(renewal_interval / 4);
  }
}

// Stores the part that is due. A server that is to blame for a failure is added to `avoid`.
Task<Result<proto::Video>> attempt(Cluster& cluster, const Upload& upload, Division& division,
                                   std::vector<ServerId>& avoid, std::optional<UploadId>& begun) {
  const auto placed = co_await place_upload(cluster, upload, division, avoid);
  if (!placed) co_return placed.error();

  proto::Video video = placed->video;
  begun = records::upload_of(video);
  net::TaskGroup renewal(cluster.loop());
  renewal.spawn(keep_renewing(cluster, *begun));
  std::vector<transfer::Destination> destinations;
  for (std::uint8_t index = 0; const proto::Shard& shard : video.copies(0).shards()) {
    destinations.push_back({{*begun, ShardIndex(index++)}, ServerId{shard.server()}});
  }
  transfer::ShardWriter writer(cluster, std::move(destinations), [&](ServerId server) {
    return can_do_without(cluster, upload, division, avoid, server);
  });
  const auto manifest = co_await division.write(cluster, placed->layout, video, writer);
  Status status = manifest ? Status() : manifest.error();
  if (status) {
    if (video.has_object() && upload.object != nullptr) *video.mutable_object() = *upload.object;
    const Bytes sealed = Bytes::from(manifest->SerializeAsString());
    status = co_await writer.seal(video, sealed);
    if (status) co_return co_await commit(cluster, upload, video, sealed);
  }
  if (writer.culprit()) avoid.push_back(*writer.culprit());
  co_return status.error();
}

// If the abort fails too, the coordinator discards the upload later.
Task<> end_attempt(Cluster& cluster, bool stored, std::optional<UploadId>& begun) {
  if (!stored && begun) static_cast<void>(co_await abort_upload(cluster, *begun));
  begun.reset();
}

Task<Result<proto::Video>> store_part(Cluster& cluster, const Upload& upload, Division& division,
                                      std::optional<UploadId>& begun) {
  for (std::vector<ServerId> avoid;;) {
    const std::size_t avoided_before = avoid.size();
    auto stored = co_await attempt(cluster, upload, division, avoid, begun);
    co_await end_attempt(cluster, static_cast<bool>(stored), begun);
    const bool others_may_do = avoid.size() > avoided_before && upload.shards.empty();
    if (stored || !others_may_do || avoid.size() > max_failed_servers) co_return stored;
    if (division.is_stream())
      co_return stored.error().within("a stream cannot be retried; run the put again");
    if (upload.notice) upload.notice(stored.error().message + "; starting again without it");
  }
}

// From the second part on, `begun` holds the first one's id, whose abort ends them all.
Task<Result<proto::Video>> store_parts(Cluster& cluster, const Upload& upload, StreamedFile* stream,
                                       std::optional<UploadId>& begun) {
  Division division(upload, stream);
  auto stored = co_await store_part(cluster, upload, division, begun);
  while (stored && records::is_hidden_part(*stored)) {
    begun = records::parts_id_of(*stored);
    division.advance(*stored);
    std::optional<UploadId> later;
    stored = co_await store_part(cluster, upload, division, later);
  }
  co_await end_attempt(cluster, static_cast<bool>(stored), begun);
  co_return stored;
}

}  // namespace

Task<Status> check_upload(Cluster& cluster, const Upload& upload) {
  const Division division(upload);
  const auto checked = co_await rehearse(cluster, upload, division, {});
  co_return checked ? Status() : checked.error();
}

Task<Result<proto::Video>> store(Cluster& cluster, const Upload& upload,
                                 std::optional<UploadId>& begun) {
  if (upload.manifest.ByteSizeLong() > rpc::max_payload_size / 2) {
    co_return Error{ErrorCode::failed, "the video has too many segments; store it as several"};
  }
  co_return co_await store_parts(cluster, upload, nullptr, begun);
}

Task<Result<proto::Video>> store_stream(Cluster& cluster, Upload upload, Source& source,
                                        std::optional<UploadId>& begun) {
  proto::Manifest::File& file = *upload.manifest.mutable_files(0);
  // One byte more, to see the end.
  const bool is_small = file.size() > 0 && file.size() < max_repeatable_bytes;
  Bytes head((is_small ? file.size() : max_repeatable_bytes) + 1);
  const auto size = co_await source.read(head.writable());
  if (!size) co_return size.error();
  if (*size < head.size()) {
    file.set_size(*size);
    upload.read = [&](std::size_t /*file*/, std::uint64_t offset, std::span<char> into) {
      head.view().copy(into.data(), into.size(), offset);
      return Status();
    };
    co_return co_await store(cluster, upload, begun);
  }
  file.set_size(std::max<std::uint64_t>(file.size(), *size));
  StreamedFile stream{std::move(head), source};
  co_return co_await store_parts(cluster, upload, &stream, begun);
}

Task<Status> abort_upload(Cluster& cluster, UploadId upload) {
  proto::UploadRequest request;
  request.set_upload(number_of(upload));
  const auto aborted = co_await cluster.ask(proto::abort_upload, request, {.timeout = Seconds(5)});
  co_return aborted ? Status() : aborted.error();
}

}  // namespace millrace::storage
